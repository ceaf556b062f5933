// Admitting streams. A request waits until some round of the coming lap seems to have room; then
// the disks are asked to reserve it, and it is committed unless one of them denies.
#pragma once

#include <set>

#include "filemanager/catalog.hpp"
#include "filemanager/disk_orders.hpp"

namespace nadcast {

class Admission {
 public:
  Admission(Ports& ports, const Config& config, const ClusterClock& clock, const Roster& roster,
            const Catalog& catalog, const uint64_t& epoch);

  // Streams that an earlier file manager admitted are noted, and taken over by open().
  void on_inventory(const std::string& disk, wire::Inventory::Reader inventory);
  void open();

  void on_request(const std::string& from, wire::RequestStream::Reader request);
  void on_jump(const Schedule& schedule);
  void on_verdict(const std::string& disk, wire::Verdict::Reader verdict);
  void on_disk_report(const std::string& disk, wire::DiskReport::Reader report);
  void on_title_removed(TitleId title);
  void end(StreamId id);

  // Tells the network node if there is no such stream.
  void renew(const std::string& from, StreamId id);

  // Ends the streams whose leases have run out, and looks at the queue again.
  void expire();

  void write_status(wire::Status::Builder status) const;

 private:
  // Returning viewers first, then in order of arrival.
  using Turn = std::pair<bool, uint64_t>;

  struct Transaction {
    uint64_t sequence = 0;
    std::set<std::string> silent;
    size_t grants = 0;
    std::unique_ptr<Timer> timeout;
  };

  struct Stream {
    StreamPlan plan;
    Time renewed;
    bool returning = false;
    std::optional<Turn> turn;  // Absent once it runs.
    std::optional<Transaction> transaction;
    Time not_before{};
  };

  Result<> check_playable(const Title& title) const;
  void admit_waiting();
  bool try_reserve(Stream& stream);
  Stream* answered(uint64_t id, uint64_t sequence);
  void conclude(Stream& stream);
  void abort(Stream& stream);
  void commit(Stream& stream);
  void send_schedule(const Stream& stream);
  void refuse(const std::string& to, StreamId id, const Error& error);

  // After whatever else has arrived by now, so that it all shares messages.
  void work_soon();

  Ports& ports_;
  const Config& config_;
  const ClusterClock& clock_;
  const Roster& roster_;
  const Catalog& catalog_;
  DiskOrders orders_;

  bool open_ = false;
  std::map<StreamId, StreamOrder> inherited_;
  std::map<StreamId, Stream> streams_;
  std::map<Turn, StreamId> queue_;
  uint64_t arrivals_ = 0;
  std::vector<StreamId> to_announce_;
  Timer work_timer_;
};

}  // namespace nadcast
