#include "network_node/storing/intake.hpp"

#include "striping/title.hpp"

namespace nadcast {
namespace {

// Large enough that a hard disk spends its time reading, and not seeking.
constexpr uint64_t kFileUnitBytes = 512 * kKiB;
constexpr uint64_t kLeastFileUnitBytes = kKiB;
constexpr uint64_t kFileUnitsPerLinkRound = 8;

class FileIntake : public Intake {
 public:
  FileIntake(ShardWriter& writer, uint64_t most_bytes, uint64_t unit_bytes,
             std::optional<uint64_t> size)
      : Intake(writer, kNoStripeTime, unit_bytes),
        most_bytes_(most_bytes),
        unit_bytes_(unit_bytes),
        size_(size) {}

  Result<> take(const Bytes& piece) override {
    taken_ += piece.size();
    if (taken_ > most_bytes_) return fail(upload_too_large());
    if (size_ > 0) progress_ = static_cast<double>(taken_) / static_cast<double>(*size_);
    cutter_.append(piece.span(), 0us);
    if (!piece.empty()) return {};

    capnp::MallocMessageBuilder builder;
    auto file = builder.initRoot<wire::Title>();
    finish_stripes(file);
    file.setSizeBytes(taken_);
    file.setFileStripeBytes(static_cast<uint32_t>(unit_bytes_ * writer_.layout().data_shards()));
    record_.emplace(file);
    return {};
  }

 private:
  uint64_t most_bytes_;
  uint64_t unit_bytes_;
  std::optional<uint64_t> size_;
  uint64_t taken_ = 0;
};

}  // namespace

Intake::Intake(ShardWriter& writer, Duration stripe_time, uint64_t unit_bytes)
    : writer_(writer),
      cutter_(stripe_time, unit_bytes * writer.layout().data_shards(),
              [this](std::span<const uint8_t> stripe) {
                const uint64_t bytes = shard_size(stripe.size(), writer_.layout().data_shards());
                peak_unit_bytes_ = std::max(peak_unit_bytes_, static_cast<uint32_t>(bytes));
                writer_.write(kPresentationLevel, count_of(cutter_.ends()) - 1, stripe);
              }) {}

void Intake::finish_stripes(wire::Title::Builder record) {
  cutter_.finish();
  record.setUnits(count_of(cutter_.ends()) * writer_.layout().data_shards());
  record.setPeakUnitBytes(peak_unit_bytes_);
}

std::unique_ptr<Intake> make_file_intake(ShardWriter& writer, const NetworkSettings& settings,
                                         std::optional<uint64_t> size) {
  const uint64_t most_bytes = settings.max_upload_mb * kMiB;
  uint64_t unit_bytes = kFileUnitBytes;
  // A link carries a shard in one piece, and the streams' units wait behind it.
  while (settings.link_mb_per_s > 0 && unit_bytes > kLeastFileUnitBytes &&
         unit_bytes > settings.link_bytes_per_round() / kFileUnitsPerLinkRound)
    unit_bytes /= 2;
  while (size.value_or(most_bytes) / unit_bytes > kMaxUnits / 2 && unit_bytes < kMaxShardBytes)
    unit_bytes *= 2;
  return std::make_unique<FileIntake>(writer, most_bytes, unit_bytes, size);
}

}  // namespace nadcast
