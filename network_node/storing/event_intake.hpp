// What the intakes of a title and of a recording have in common: they read ingest's events.
#pragma once

#include "network_node/storing/intake.hpp"
#include "network_node/storing/tree_writer.hpp"

namespace nadcast {

class EventIntake : public Intake {
 public:
  Result<> take(const Bytes& piece) final;

 protected:
  EventIntake(ShardWriter& writer, Duration stripe_time, uint64_t unit_bytes,
              const std::vector<uint8_t>& scan_levels)
      : Intake(writer, stripe_time, unit_bytes), tree_(writer, scan_levels) {}

  virtual Result<> take_chunk(std::span<const uint8_t> bytes, Duration until) = 0;
  // One that describes the title: `added`, `finished` or `outline`.
  virtual Result<> take_description(wire::IngestEvent::Reader event) = 0;

  uint32_t data_shards() const { return writer_.layout().data_shards(); }
  static void write_tracks(wire::Title::Builder title, wire::Presentation::Reader presentation);
  static Error ingest_crashed() {
    return {Cause::NOT_MEDIA,
            "the file could not be read: the process that parsed it ended abnormally"};
  }

  TreeWriter tree_;

 private:
  Result<> on_event(wire::IngestEvent::Reader event);

  std::vector<uint8_t> unparsed_;
};

}  // namespace nadcast
