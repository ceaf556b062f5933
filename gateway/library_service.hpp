// The routes that change the library: putting, renaming and removing. The caller has checked the
// method and the token.
#pragma once

#include "gateway/router.hpp"
#include "http/access.hpp"
#include "http/put_query.hpp"

namespace nadcast {

class LibraryService {
 public:
  LibraryService(Ports& ports, const GatewaySettings& settings, const Access& access,
                 Router& router)
      : ports_(ports), settings_(settings), access_(access), router_(router) {}

  void put(const Exchange& exchange, const Target& target);
  // For a browser, which would send the whole body here before it followed a redirect.
  void offer_upload(const Exchange& exchange, const Target& target);
  void put_ladder(const Exchange& exchange, const Target& target);
  void rename(const Exchange& exchange, const Target& target);
  void remove(const Exchange& exchange, const Target& target);

 private:
  using UseUrl = std::function<void(const std::string&)>;

  Result<> check_put(const HttpRequest& request) const;
  void find_place_to_put(const Exchange& exchange, const Target& target, const UseUrl& use_url);
  void allot(const Exchange& exchange, const std::string& name, const std::string& cluster,
             const PutQuery& query, const UseUrl& use_url);
  Result<std::string> granted_url(const Exchange& exchange, const Place& place, const char* route,
                                  const std::string& name, const std::string& query);
  // Empty for no disks.
  Result<std::string> cluster_of(const std::vector<std::string>& disks) const;

  Ports& ports_;
  const GatewaySettings& settings_;
  const Access& access_;
  Router& router_;
};

}  // namespace nadcast
