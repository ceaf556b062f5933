// What a file manager knows of the names in one other cluster: its catalog, and all that it has
// claimed since. A name that the cluster has given up may linger here until the next list.
#pragma once

#include <unordered_set>

#include "striping/catalog_mirror.hpp"

namespace nadcast {

class PeerNames {
 public:
  // False until a list has been heard.
  bool is_known() const { return is_known_; }
  TitleRef find(const std::string& name) const { return catalog_.find(name); }
  TitleRef find_by_origin(TitleId origin) const { return catalog_.find_by_origin(origin); }
  // Even one that cannot be relied on for names.
  bool has_list() const { return catalog_.is_known(); }
  bool surely_lacks(const std::string& name) const {
    return is_known_ && !catalog_.find(name) && !claimed_.contains(name);
  }

  // `manager` is the incarnation of the peer's file manager that made it.
  void on_claim(const std::string& name, uint64_t manager);

  // One request at a time. Returns what to send, and on_list() takes its answer.
  Record<wire::ListNames> begin_request();
  // Nobody vouches for a peer that counts majorities differently.
  void on_list(wire::Names::Reader list, bool counts_alike);

 private:
  bool is_known_ = false;
  uint64_t manager_ = 0;  // Whose list it is; 0 if the next list needs a proof.
  CatalogMirror catalog_;
  std::unordered_set<std::string> claimed_;
  std::unordered_set<std::string> claimed_since_request_;  // The answer may be older than these.
  bool is_request_void_ = false;
};

}  // namespace nadcast
