// The stripes that one viewer or download has in memory, or is waiting for. A stripe stays while it
// is in the range that is retained, or while a RangeRead has it pinned.
#pragma once

#include "network_node/reading/memory_ledger.hpp"
#include "network_node/reading/stripe_read.hpp"

namespace nadcast {

// How often a window looks again at the stripes that it is waiting for.
inline constexpr Duration kCheckPeriod = 50ms;

class Window : public std::enable_shared_from_this<Window> {
 public:
  class Listener {
   public:
    // Bytes have come, or a stripe has failed. The listener may destroy itself.
    virtual void on_window_changed() = 0;

   protected:
    ~Listener() = default;
  };

  Window(ReadContext& context, std::shared_ptr<const Level> level, Duration urgency);
  ~Window();

  // For healing: its reads go after all others.
  static std::shared_ptr<Window> in_background(ReadContext& context,
                                               std::shared_ptr<const Level> level);

  // For a download of so many bytes. A long one reads further ahead, and lets short ones pass.
  static std::shared_ptr<Window> for_download(ReadContext& context,
                                              std::shared_ptr<const Level> level, uint64_t bytes);

  static std::shared_ptr<Window> for_scan(ReadContext& context, std::shared_ptr<const Level> level);
  // How much a RangeRead may have on its way.
  uint64_t read_ahead_bytes() const;

  const Level& level() const { return *reader_.level; }
  ReadContext& context() const { return reader_.context; }

  // To a later revision of the title, or to another copy. What the window holds stays.
  void extend(std::shared_ptr<const Level> level);
  // It then shares its units with other viewers, and traces tell of each long wait of the player.
  void set_viewer(uint64_t number) { reader_.viewer = number; }
  // Books the memory for so many stripes, for as long as the window lasts, which may be longer than
  // its viewer. Beyond them it lets go of the oldest that are not pinned.
  void book(MemoryLedger& memory, const MemoryLedger::Need& need, uint32_t stripes);
  void read_under(StreamId booking) { reader_.booking = booking; }
  // Units are expected from this stream from now on, or from none.
  void follow(const std::optional<Schedule>& stream);
  const std::optional<Schedule>& stream() const { return reader_.stream; }

  void expect_slack(bool is_ample) { reader_.slack_is_ample = is_ample; }
  bool expects_slack() const { return reader_.slack_is_ample; }
  void set_lacks_lead(bool lacks) { reader_.lacks_lead = lacks; }
  void set_gap_end(Unit unit) { reader_.gap_end = unit; }
  bool lacks_lead() const { return reader_.lacks_lead; }

  Source& source() const { return *reader_.source; }

  uint32_t stripe_of(Unit unit) const { return unit / level().title->layout.data_shards(); }
  void retain(Unit begin, Unit end);
  bool is_retained(uint32_t stripe) const {
    return stripe >= retained_begin_ && stripe < retained_end_ && stripe < level().map.stripes();
  }
  uint32_t retained_end() const { return retained_end_; }
  void pin(Unit unit);
  void unpin(Unit unit);

  // The unit must be retained or pinned. Nothing is asked for until fetch().
  void want(const UnitSlice& slice);
  void want_whole(Unit unit);
  // Has the dispatcher order the stripe, if it is retained.
  void order(uint32_t stripe, Time deadline) {
    if (is_retained(stripe)) open(stripe).read.order(deadline);
  }
  void fetch();

  // Of a pinned unit. Empty until the bytes are there.
  Result<Bytes> bytes_of(const UnitSlice& slice) const;
  bool holds(Unit unit) const;

  // While withholding, bytes_of() returns no bytes, but still reports read errors.
  void withhold(bool withholds);
  bool withholds() const { return withholds_; }
  // From now on, bytes_of() fails for what the window lacks.
  void on_copy_removed();

  // To each window of the reader that the header names.
  static void deliver(ReadContext& context, wire::Shard::Reader header, const Bytes& bytes);

  void add(Listener& listener);
  void remove(Listener& listener) { std::erase(listeners_, &listener); }
  bool in_use() const { return !listeners_.empty(); }

 private:
  struct Stripe {
    StripeRead read;
    int pins = 0;
    std::optional<Time> awaited_since;  // By a player.
    Time last_traced{};
  };

  void on_shard(wire::Shard::Reader header, const Bytes& bytes);
  void keep_to_depth();
  void count_stream(int sign);
  void stop_hearing(uint64_t reader);
  Stripe& open(uint32_t stripe);
  void trace_wait(Stripe& stripe, bool is_over);
  void check_on_disks();
  void tell_listeners();

  Reader reader_;
  std::vector<StreamId> recent_streams_;  // Reads made for the last one may still be answered.
  std::map<uint32_t, Stripe> stripes_;
  uint32_t retained_begin_ = 0;
  uint32_t retained_end_ = 0;
  std::optional<MemoryLedger::Booking> booking_;
  uint32_t depth_ = UINT32_MAX;
  bool withholds_ = false;
  bool is_copy_removed_ = false;
  std::vector<Listener*> listeners_;
  Timer timer_;
};

}  // namespace nadcast
