// The file manager's answers to calls about titles: finding, listing, putting and removing them.
#pragma once

#include "filemanager/healing/old_copies.hpp"
#include "filemanager/membership/map_keeper.hpp"
#include "filemanager/names/renames.hpp"
#include "filemanager/puts.hpp"
#include "filemanager/replicas.hpp"
#include "filemanager/settings.hpp"

namespace nadcast {

class CatalogService {
 public:
  struct Parts {
    Ports& ports;
    const ManagerSettings& settings;
    const ClusterClock& clock;
    const Roster& roster;
    Catalog& catalog;
    Puts& puts;
    Admission& admission;
    Replicas& replicas;
    Renames& renames;
    OldCopies& old_copies;
    const MapKeeper& map_keeper;
    std::optional<NameGuard>& names;  // Absent in a lone cluster.
  };

  // Made when the file manager begins to serve. `incarnation` is random.
  CatalogService(Parts parts, uint64_t incarnation, Duration predecessor_lasts);

  // Ignores what is no such call.
  void on_call(wire::Envelope::Reader message);

  // `add` sees the answer before it goes, if there is such a title.
  using AddToFound = std::function<void(const Title&, wire::Found::Builder)>;
  void find_title(const Caller& caller, wire::FindTitle::Reader query, const AddToFound& add = {});

 private:
  // Until then a predecessor may still be answering from its own catalog, so no change is
  // acknowledged. The caller is left to repeat its call.
  bool has_predecessor_expired() const { return parts_.ports.now() >= predecessor_expiry_; }
  bool refuses_as_stale(const Caller& caller) const;
  void write_renditions(const Title& title, wire::Found::Builder found) const;
  void write_loads(wire::Found::Builder found) const;
  void list_titles(const Caller& caller) const;
  void send_log_page(const Caller& caller, wire::LogPosition::Reader after) const;
  void remove_title(const Caller& caller, TitleId origin);
  void rename_title(const Caller& caller, wire::RenameTitle::Reader request);
  Result<> check_can_rename(const Title& title, uint64_t named_at) const;
  void begin_put(const Caller& caller, wire::BeginPut::Reader put);
  void finish_put(const Caller& caller, wire::Title::Reader title);
  void enter(const Caller& caller, wire::Title::Reader title);
  // Answers the caller with the refusal if it fails.
  void secure_name(const Caller& caller, TitleId id, const std::string& name, Task go_on);
  void abort_put(const Caller& caller, TitleId id);

  Parts parts_;
  uint64_t incarnation_;
  Time opened_ = parts_.ports.now();
  Time predecessor_expiry_;  // When a predecessor that is still alive has missed its disks.
};

}  // namespace nadcast
