// What becomes of a put's bytes: stripes, and at their end a record.
#pragma once

#include "network_node/reading/playable.hpp"
#include "network_node/settings.hpp"
#include "network_node/storing/shard_writer.hpp"
#include "striping/stripe_cutter.hpp"

namespace nadcast {

class Intake {
 public:
  virtual ~Intake() = default;

  // An empty piece is the end. Not to be called once it is complete.
  virtual Result<> take(const Bytes& piece) = 0;

  bool is_complete() const { return record_.has_value(); }

  // Once it is complete: all but the id, the name and the layout.
  wire::Title::Reader record() const { return *record_.value(); }

  double progress() const { return progress_; }
  const std::vector<std::string>& notes() const { return notes_; }

 protected:
  // A stripe ends at this playing time, or with units of this size.
  Intake(ShardWriter& writer, Duration stripe_time, uint64_t unit_bytes);

  // Cuts the last stripe, and describes them all.
  void finish_stripes(wire::Title::Builder record);

  // Longer than any title, for stripes that are cut by size.
  static constexpr Duration kNoStripeTime = 100'000h;

  ShardWriter& writer_;
  StripeCutter cutter_;
  std::optional<Record<wire::Title>> record_;
  double progress_ = 0;
  std::vector<std::string> notes_;
  uint32_t peak_unit_bytes_ = 0;
};

// Takes the body itself, which has `size` if that is known.
std::unique_ptr<Intake> make_file_intake(ShardWriter& writer, const NetworkSettings& settings,
                                         std::optional<uint64_t> size);

// Takes what ingest makes of the body.
std::unique_ptr<Intake> make_media_intake(ShardWriter& writer, const NetworkSettings& settings,
                                          const std::vector<uint8_t>& scan_levels);

// A revision of a recording's record, like Intake::record(), and what has come in since it began.
struct Edition {
  Record<wire::Title> record;
  Duration time{};
  uint64_t bytes = 0;
  uint64_t scan_bytes = 0;
};

// The same for a live source. Unless `keep` is 0, it gives up what is older. If it continues
// one that is `resumed`, the writer is to be given that one's stripes too, but for its manifest.
Result<std::unique_ptr<Intake>> make_recording_intake(ShardWriter& writer,
                                                      const NetworkSettings& settings,
                                                      const std::vector<uint8_t>& scan_levels,
                                                      Duration keep, const PlayableRef& resumed,
                                                      std::function<void(Edition)> on_edition);

}  // namespace nadcast
