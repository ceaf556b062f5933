// The intake of a title: ingest's events become level 1, the manifest and the record.

#include "network_node/reading/playable.hpp"
#include "network_node/storing/event_intake.hpp"

namespace nadcast {
namespace {

// From each segment of the first track to the next, with the other tracks' bytes in between.
std::vector<Stretch> stretches_of(wire::Track::Reader track, uint64_t level_bytes) {
  const auto segments = track.getSegments();
  std::vector<Stretch> stretches(segments.size());
  for (unsigned i = segments.size(); i-- > 0;) {
    const uint64_t begin = i == 0 ? 0 : std::min(segments[i].getOffset(), level_bytes);
    stretches[i] = {std::exchange(level_bytes, begin) - begin,
                    Duration(segments[i].getDurationUs())};
  }
  return stretches;
}

void write_appetite(wire::Title::Builder title, Appetite appetite) {
  title.setLaps(static_cast<uint8_t>(appetite.laps));
  title.setBurstUnits(std::min(appetite.burst_units, kMaxUnits));
}

Error outline_out_of_range() {
  return {Cause::INVALID, "the title's length or bit rate is out of range"};
}

class MediaIntake : public EventIntake {
 public:
  MediaIntake(ShardWriter& writer, const NetworkSettings& settings,
              const std::vector<uint8_t>& scan_levels)
      : EventIntake(
            writer,
            settings.unit_kb > 0 ? kNoStripeTime : settings.round() * writer.layout().data_shards(),
            settings.unit_kb > 0 ? settings.unit_bytes() : kMaxShardBytes, scan_levels),
        settings_(settings) {}

 private:
  Result<> take_chunk(std::span<const uint8_t> bytes, Duration until) override {
    cutter_.append(bytes, until);
    return {};
  }

  Result<> take_description(wire::IngestEvent::Reader event) override {
    if (event.isAdded()) return fail(ingest_crashed());
    return event.isOutline() ? take_outline(event.getOutline())
                             : take_presentation(event.getFinished());
  }

  Result<> take_presentation(wire::Presentation::Reader presentation);
  Result<> take_outline(wire::IngestEvent::Outline::Reader outline);
  Result<> take_uneven_outline(capnp::List<uint32_t>::Reader round_bytes,
                               wire::Title::Builder title);
  Result<> write_manifest(wire::Manifest::Reader manifest, wire::Title::Builder title);

  const NetworkSettings& settings_;
};

Result<> MediaIntake::take_presentation(wire::Presentation::Reader presentation) {
  capnp::MallocMessageBuilder record;
  auto title = record.initRoot<wire::Title>();
  finish_stripes(title);
  const std::vector<uint64_t>& ends = cutter_.ends();

  capnp::MallocMessageBuilder builder;
  auto manifest = builder.initRoot<wire::Manifest>();
  manifest.setPresentation(presentation);
  manifest.setStripeEnds(kj::arrayPtr(ends.data(), ends.size()));
  tree_.finish();
  tree_.describe(manifest);
  if (manifest.getKeyFrames().size() > 0) tree_.write_spans(title.initLevels(tree_.levels()), 0);
  if (!check_manifest(manifest, data_shards())) return fail(ingest_crashed());
  if (Result<> written = write_manifest(manifest, title); !written) return written;

  title.setDurationUs(presentation.getDurationUs());
  title.setSizeBytes(presentation.getMp4Header().size() + ends.back());
  if (settings_.unit_kb > 0) {
    write_appetite(title, appetite_of(stretches_of(presentation.getTracks()[0], ends.back()),
                                      settings_.unit_bytes(), settings_.round()));
    if (title.getBurstUnits() > kLongestBurst)
      notes_.emplace_back("it plays faster than unit_kb allows, so it can only be downloaded");
  }
  write_tracks(title, presentation);
  record_.emplace(title);
  return {};
}

Result<> MediaIntake::take_outline(wire::IngestEvent::Outline::Reader outline) {
  if (!settings_.takes_outlines)
    return fail(Cause::INVALID, "a title without bytes needs \"deliveries\" to be false");
  capnp::MallocMessageBuilder record;
  auto title = record.initRoot<wire::Title>();
  title.setDurationUs(outline.getDurationUs());
  if (outline.hasRoundBytes()) return take_uneven_outline(outline.getRoundBytes(), title);

  const uint64_t rounds = outline.getDurationUs() / settings_.round().count();
  const uint64_t bytes = rounds * outline.getUnitBytes();
  const uint64_t unit_bytes =
      settings_.unit_kb > 0 ? settings_.unit_bytes() : outline.getUnitBytes();
  if (rounds > kMaxUnits || bytes == 0 || outline.getUnitBytes() > unit_bytes)
    return fail(outline_out_of_range());
  title.setUnits(static_cast<uint32_t>((bytes + unit_bytes - 1) / unit_bytes));
  title.setPeakUnitBytes(static_cast<uint32_t>(unit_bytes));
  title.setSizeBytes(bytes);
  if (const Stretch each{outline.getUnitBytes(), settings_.round()}; settings_.unit_kb > 0)
    write_appetite(title, appetite_of({&each, 1}, unit_bytes, settings_.round()));
  record_.emplace(title);
  return {};
}

Result<> MediaIntake::take_uneven_outline(capnp::List<uint32_t>::Reader round_bytes,
                                          wire::Title::Builder title) {
  if (settings_.unit_kb > 0)
    return fail(Cause::INVALID, "an outline with a size for each round needs \"unit_kb\" to be 0");
  if (round_bytes.size() == 0 || round_bytes.size() > kMaxUnits)
    return fail(outline_out_of_range());
  capnp::MallocMessageBuilder builder;
  auto manifest = builder.initRoot<wire::Manifest>();
  auto ends = manifest.initStripeEnds((round_bytes.size() - 1) / data_shards() + 1);
  uint64_t size = 0;
  for (unsigned round = 0; round < round_bytes.size(); ++round) {
    if (round_bytes[round] == 0 || round_bytes[round] > kMaxShardBytes)
      return fail(outline_out_of_range());
    size += round_bytes[round];
    const unsigned stripe = round / data_shards();
    ends.set(stripe, size);
    const uint64_t unit_bytes =
        shard_size(size - (stripe == 0 ? 0 : ends[stripe - 1]), data_shards());
    title.setPeakUnitBytes(std::max(title.getPeakUnitBytes(), static_cast<uint32_t>(unit_bytes)));
  }
  title.setUnits(ends.size() * data_shards());
  title.setSizeBytes(size);
  return write_manifest(manifest, title).map([&] { record_.emplace(title); });
}

Result<> MediaIntake::write_manifest(wire::Manifest::Reader manifest, wire::Title::Builder title) {
  const Bytes encoded = Record<wire::Manifest>(manifest).bytes();
  if (encoded.size() > kMaxShardBytes * data_shards())
    return fail(Cause::TOO_LARGE, "the title has too many segments to index");
  writer_.write(kManifestLevel, 0, encoded.span());
  title.setManifestBytes(count_of(encoded));
  return {};
}

}  // namespace

std::unique_ptr<Intake> make_media_intake(ShardWriter& writer, const NetworkSettings& settings,
                                          const std::vector<uint8_t>& scan_levels) {
  return std::make_unique<MediaIntake>(writer, settings, scan_levels);
}

}  // namespace nadcast
