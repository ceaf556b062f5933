#include "filemanager/names/peer_names.hpp"

namespace nadcast {
namespace {

// Reached only if claims go on arriving while no list does.
constexpr size_t kMostClaims = 100'000;

}  // namespace

void PeerNames::on_claim(const std::string& name, uint64_t manager) {
  if (claimed_.size() >= kMostClaims) forget();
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
  request.setCatalog(catalog_);
  return Record<wire::ListNames>(request.asReader());
}

void PeerNames::on_list(wire::Names::Reader list) {
  if (is_request_void_) return;
  // Another incarnation has claimed a name meanwhile, so this one may have been replaced.
  const bool is_in_doubt = manager_ == 0 && !claimed_since_request_.empty();
  if (list.hasTitles()) {
    titles_.clear();
    for (const auto name : list.getTitles()) titles_.emplace(name);
  }
  claimed_ = claimed_since_request_;
  for (const auto name : list.getPuts()) claimed_.emplace(name);
  manager_ = is_in_doubt ? 0 : list.getManager();
  catalog_ = list.getCatalog();
  is_known_ = true;
}

// Its incarnation is kept, as each request from a stranger costs the peer a tombstone.
bool PeerNames::on_foreign_list(wire::Names::Reader list) {
  const bool is_news = is_known_ || manager_ != list.getManager();
  forget();
  manager_ = list.getManager();
  catalog_ = list.getCatalog();
  return is_news;
}

void PeerNames::forget() {
  *this = {};
  is_request_void_ = true;
}

}  // namespace nadcast
