// A cluster behind Debian's nginx, as `nadcast proxy` configures it.
#pragma once

#include <optional>

#include "tests/live/cluster.hpp"

namespace nadcast::test {

// All commands then go through the proxy, by HTTPS.
class Proxied : public Cluster {
 public:
  explicit Proxied(const std::string& options = "") {
    make_certificate("site");
    up(options);
    gateway = url("");
    const uint16_t port = free_port();
    // The workers of an nginx that root starts are nobody's.
    succeed(
        fmt::format("chmod 755 . && mkdir nginx && nadcast proxy --port {0} --folder nginx "
                    "--tls-cert site.pem --tls-key site.key | sed 's/listen {0}/listen "
                    "127.0.0.1:{0}/' >nginx.conf",
                    port));
    succeed("nginx -t -e stderr -c $PWD/nginx.conf");
    nginx_.emplace(*this, "nginx -e stderr -c $PWD/nginx.conf -g 'daemon off;'");
    use_gateway(fmt::format("https://127.0.0.1:{}", port));
    await_status(R"(.health == "ok")");
  }

  std::string destination(const std::string& path) const {
    return succeed("curl -fs -o /dev/null -w '%{redirect_url}' " + quote(url(path)));
  }

  std::string gateway;

 private:
  std::optional<Background> nginx_;
};

}  // namespace nadcast::test
