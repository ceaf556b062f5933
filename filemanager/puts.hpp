// Titles on their way in: holding their names, choosing their layouts, and clearing away the shards
// of those that never arrive.
#pragma once

#include "filemanager/catalog.hpp"
#include "filemanager/placement.hpp"
#include "filemanager/settings.hpp"

namespace nadcast {

class Puts {
 public:
  Puts(const Clock& clock, const ManagerSettings& settings, const Roster& roster, Catalog& catalog,
       const uint64_t& epoch);

  // `node` is the one that takes it in.
  Result<Layout> begin(TitleId id, const std::string& name, const LayoutWish& wish,
                       const std::string& node = {});
  // The copy of a recording that the put continues. Null if it continues none.
  TitleRef resumed_by(TitleId id) const;

  // A cluster takes a copy from another if it has none, or if its own is among the lost.
  void set_lost(const std::vector<TitleRef>& titles);
  bool wants_copy(TitleId put, TitleId origin) const;
  // A call that is repeated renews its lease.
  Result<Layout> begin_replica(TitleId id, wire::Title::Reader source);

  // For a gateway that is choosing a cluster for this name.
  void write_prospects(const std::string& name, wire::Found::Builder found) const;

  // Where there are several clusters, a new title's name is secured in all of them when its put
  // begins. It is secured again before the put is acknowledged, if the file manager has restarted.
  bool is_secured(TitleId id) const;
  bool needs_securing(wire::Title::Reader record) const;
  // Holds the name meanwhile. Fails if it cannot be had even here.
  Result<> hold_for_securing(TitleId id, const std::string& name);
  // The same holds serve a renaming. This one ends its hold, and fails if the name is not free.
  Result<> take_name(TitleId id, const std::string& name);
  void on_secured(TitleId id, const Result<>& outcome);
  void stop_securing(TitleId id);
  std::vector<std::string> names_held() const;

  // Enters the title in the catalog, unless it is there already, or revises a recording.
  Result<> finish(wire::Title::Reader record);
  void abort(TitleId id);

  // For a restripe, which is entered by finish() too. Ending one that was not gives it up.
  Result<Layout> begin_copy(TitleId id, const Title& title);
  void end_copy(TitleId id);

  bool is_writing_to(const std::string& disk) const;
  bool is_replicating(TitleId origin) const;
  // So that a replica that is on its way does not hold the title's old name.
  void rename_replica(const Naming& naming);

  // Puts and titles are numbered as they begin and as they are entered.
  uint64_t next_serial() { return epoch_ << 32 | ++serials_; }
  uint64_t serial_of(TitleId put) const { return puts_.at(put).serial; }
  // Any that began under an earlier file manager may be such a one.
  bool has_one_from_before(uint64_t serial) const;

  // A disk has shards of a title that it has no entry for. Its put may still be running.
  void on_unfinished(TitleId id);

  // Also of one that an earlier file manager began, whose shards may come after the inventories.
  void renew(TitleId id);
  void expire();

 private:
  enum class Hold { kLocal, kBeingSecured, kSecured };

  struct Put {
    Time renewed;
    std::string name;              // Empty unless it holds one.
    std::optional<Layout> layout;  // Absent if it began under an earlier file manager.
    TitleId replica_of{};
    uint64_t bytes = 0;  // That it is expected to have.
    uint64_t serial = 0;
    Hold hold = Hold::kLocal;
    std::optional<Error> refusal;  // Of its name. A call that is repeated gets the same.
    TitleId resumes{};             // A copy, which takes no more revisions meanwhile.
    std::string node;
  };

  bool has_lapsed(const Put& put) const {
    return put.hold != Hold::kBeingSecured &&
           clock_.now() - put.renewed >= 3 * settings_.down_after();
  }
  Result<Layout> begin_resuming(TitleId id, const Title& recording);
  Result<Layout> begin_copy_on(const Layout& layout, TitleId id, const Title& title);
  bool is_being_resumed(TitleId copy) const;
  Result<> check_release_knows(const std::string& name, const LayoutWish& wish) const;
  Result<> check_original(TitleId origin, std::optional<uint64_t> duration_us = {}) const;
  Result<> check_can_enter(wire::Title::Reader record) const;
  bool has_read_all_disks() const;
  Result<> revise(const Title& title, wire::Title::Reader record);
  void end_silent_recordings();
  // The title that it `replaces` may have the name.
  Result<> check_name_is_free(TitleId id, const std::string& name, TitleId replaces = {}) const;
  bool has_name(TitleId origin, const std::string& name) const;
  Result<> check_room_for(wire::Title::Reader copy, const Layout& layout, double most_full) const;
  Placement placement() const;
  Burden burden_of(const std::string& disk) const;
  uint32_t next_number() const { return count_of(catalog_.by_name()) + count_of(puts_); }

  const Clock& clock_;
  const ManagerSettings& settings_;
  const Roster& roster_;
  Catalog& catalog_;
  const uint64_t& epoch_;
  std::map<TitleId, Put> puts_;
  std::set<TitleId> lost_;
  uint32_t serials_ = 0;
};

}  // namespace nadcast
