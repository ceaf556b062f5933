#include "filemanager/names/peer_names.hpp"

namespace nadcast {
namespace {

// Reached only if claims go on arriving while no list does.
constexpr size_t kMostClaims = 100'000;

}  // namespace

void PeerNames::on_claim(const std::string& name, uint64_t manager) {
  if (claimed_.size() >= kMostClaims) {
    claimed_.clear();
    claimed_since_request_.clear();
    is_known_ = false;
    is_request_void_ = true;
  }
  claimed_.insert(name);
  claimed_since_request_.insert(name);
  if (manager != manager_) manager_ = 0;
}

Record<wire::ListNames> PeerNames::begin_request() {
  claimed_since_request_.clear();
  is_request_void_ = false;
  Message message;
  auto request = message->initListNames();
  request.setManager(manager_);
  catalog_.write_position(request.initPosition());
  return Record<wire::ListNames>(request.asReader());
}

void PeerNames::on_list(wire::Names::Reader list, bool counts_alike) {
  catalog_.on_page(list.getPage());
  if (is_request_void_ || list.getPage().getHasMore()) return;
  // Another incarnation has claimed a name meanwhile, so this one may have been replaced.
  const bool is_in_doubt = manager_ == 0 && !claimed_since_request_.empty();
  claimed_ = claimed_since_request_;
  for (const auto name : list.getPuts()) claimed_.emplace(name);
  manager_ = is_in_doubt ? 0 : catalog_.manager();
  is_known_ = counts_alike;
}

}  // namespace nadcast
