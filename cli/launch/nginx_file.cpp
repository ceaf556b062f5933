#include "cli/launch/nginx_file.hpp"

#include <fmt/format.h>

#include "config/json_input.hpp"
#include "http/node_urls.hpp"

namespace nadcast {
namespace {

constexpr std::string_view kHeading = "# Written by `nadcast proxy`.\n";

constexpr std::string_view kWhole = R"(worker_processes auto;
worker_rlimit_nofile 20000;
pid "{folder}/nadcast.pid";
error_log stderr;
events {{ worker_connections 8192; }}

http {{
sendfile on;
access_log off;
client_body_temp_path "{folder}/nadcast-body";
proxy_temp_path "{folder}/nadcast-proxy";
fastcgi_temp_path "{folder}/nadcast-unused";
scgi_temp_path "{folder}/nadcast-unused";
uwsgi_temp_path "{folder}/nadcast-unused";

{site}}}
)";

constexpr std::string_view kTls = R"(  ssl_certificate "{}";
  ssl_certificate_key "{}";
  ssl_protocols TLSv1.2 TLSv1.3;
  ssl_session_cache shared:nadcast_tls:8m;
)";

constexpr std::string_view kSite =
    R"(proxy_cache_path "{folder}/nadcast-cache" levels=2 keys_zone=nadcast:16m max_size=4g inactive=1h use_temp_path=off;

upstream nadcast_gateways {{
{gateways}  keepalive 16;
}}

server {{
  listen {port}{ssl};
{tls}  server_tokens off;
  resolver {resolver} valid=5s;

  # Uploads and recordings pass as they come. A viewer may wait long for admission, and a put for
  # its transcoding.
  client_max_body_size 0;
  proxy_request_buffering off;
  proxy_buffering off;
  proxy_connect_timeout 5s;
  proxy_read_timeout 7d;
  proxy_send_timeout 1h;
  send_timeout 1h;

  proxy_http_version 1.1;
  proxy_set_header Connection "";
  proxy_set_header Host $http_host;
  proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
  proxy_set_header X-Forwarded-Proto $scheme;
  proxy_set_header {proxy_header} 1;
  proxy_redirect off;

  location / {{
    proxy_pass {scheme}://nadcast_gateways;
  }}

  # What is asked for with ?shared=true is the same for all viewers.
  location ~ ^/node/(?<nadcast_node>[\w-]+)/play/[^/]+/shared/ {{
    auth_request /nadcast-route;
    auth_request_set $nadcast_route $upstream_http_{route_header};
    proxy_pass $nadcast_route;
    proxy_buffering on;
    proxy_cache nadcast;
    proxy_cache_key $scheme$http_host$request_uri;
    proxy_cache_lock on;
    proxy_cache_lock_timeout 30s;
    proxy_cache_revalidate on;
  }}

  location ~ ^/node/(?<nadcast_node>[\w-]+)/ {{
    auth_request /nadcast-route;
    auth_request_set $nadcast_route $upstream_http_{route_header};
    proxy_pass $nadcast_route;
  }}

  # A gateway tells where a network node is, so one that joins needs no change here. The last
  # answer holds while no gateway is up, so its viewers play on.
  location = /nadcast-route {{
    internal;
    proxy_pass {scheme}://nadcast_gateways/api/routes/$nadcast_node;
    proxy_pass_request_headers off;
    proxy_pass_request_body off;
    proxy_set_header Connection "";
    proxy_set_header Content-Length "";
    proxy_connect_timeout 1s;
    proxy_read_timeout 1s;
    proxy_buffering on;
    proxy_cache nadcast;
    proxy_cache_key route-$nadcast_node;
    proxy_cache_use_stale error timeout updating;
  }}
}}
)";

// nginx has no way to write "$" as itself.
std::string checked(const std::string& text) {
  const auto is_special = [](unsigned char c) {
    return c < ' ' || c == '"' || c == '\\' || c == '$';
  };
  if (std::ranges::any_of(text, is_special))
    throw std::runtime_error(fmt::format("nginx cannot be given {}", shown(text)));
  return text;
}

std::string variable_for(std::string_view header) {
  std::string name;
  for (const unsigned char c : header) name += c == '-' ? '_' : static_cast<char>(std::tolower(c));
  return name;
}

}  // namespace

std::string nginx_file(const ProxyPlan& plan) {
  std::string gateways;
  for (const Endpoint& gateway : plan.gateways)
    gateways += fmt::format("  server \"{}\";\n", checked(gateway.text()));
  const bool has_tls = !plan.tls_cert.empty();
  const std::string tls =
      has_tls ? fmt::format(kTls, checked(plan.tls_cert), checked(plan.tls_key)) : "";
  const std::string site = fmt::format(
      kSite, fmt::arg("folder", checked(plan.folder)), fmt::arg("gateways", gateways),
      fmt::arg("port", plan.port), fmt::arg("ssl", has_tls ? " ssl" : ""), fmt::arg("tls", tls),
      fmt::arg("resolver", Endpoint{plan.resolver, 53}.text()),
      fmt::arg("scheme", plan.cluster_has_tls ? "https" : "http"),
      fmt::arg("proxy_header", kProxyHeader), fmt::arg("route_header", variable_for(kRouteHeader)));
  return std::string(kHeading) +
         (plan.is_site
              ? site
              : fmt::format(kWhole, fmt::arg("folder", plan.folder), fmt::arg("site", site)));
}

}  // namespace nadcast
