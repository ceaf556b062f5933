#include "http/put_query.hpp"

#include <fmt/format.h>

#include <ranges>
#include <utility>

namespace nadcast {
namespace {

// In the order of IngestMode.
constexpr std::array<std::string_view, 4> kModes{"", "copy", "transcode", "synthetic"};

struct Count {
  const char* key;
  std::optional<uint32_t> LayoutWish::* field;
  uint32_t least;
  uint32_t most;
};

constexpr std::array kCounts{Count{"data_shards", &LayoutWish::data_shards, 1, 32},
                             Count{"parity_shards", &LayoutWish::parity_shards, 0, 16},
                             Count{"group_size", &LayoutWish::group_size, 1, 10'000}};

Result<> parse_tree_and_recording(const Target& target, PutQuery& query) {
  if (target.query.contains("tree")) {
    const auto* name = std::ranges::find(kTreeNames, target.parameter("tree"));
    if (name == kTreeNames.end())
      return fail(Cause::INVALID, "tree must be auto, tbt, ptbt or seq");
    query.wish.tree = static_cast<Tree>(name - kTreeNames.begin());
  }
  query.wish.is_recording = target.parameter("live") == "true";
  if (target.query.contains("live") && !query.wish.is_recording &&
      target.parameter("live") != "false")
    return fail(Cause::INVALID, "live must be true or false");
  if (query.wish.is_file && (query.wish.is_recording || query.wish.tree))
    return fail(Cause::INVALID, "live and tree are for titles, not files");
  query.wish.resumes = target.parameter("resume") == "true";
  if (query.wish.resumes ? !query.wish.is_recording
                         : target.query.contains("resume") && target.parameter("resume") != "false")
    return fail(Cause::INVALID, "resume must be true or false, and needs live=true");
  if (!target.query.contains("keep")) return {};
  const double keep_s = parse_number<double>(target.parameter("keep")).value_or(0);
  if (const bool within = keep_s >= 1 && keep_s <= 1e8; !within || !query.wish.is_recording)
    return fail(Cause::INVALID, "keep must be from 1 to 1e8 seconds, and needs live=true");
  query.keep = from_seconds(keep_s);
  return {};
}

// Such as "en:5120,fr:4987", or ":5120" without a label.
Result<> parse_sidecars(const Target& target, PutQuery& query) {
  if (!target.query.contains("subtitles")) return {};
  if (query.wish.is_file || query.wish.is_recording || query.mode == IngestMode::kSynthetic)
    return fail(Cause::INVALID, "subtitles go with a title, not a file or a recording");
  const std::string list = target.parameter("subtitles");
  for (const auto part : std::views::split(list, ',')) {
    const std::string_view item(part.begin(), part.end());
    const size_t colon = item.find(':');
    const auto bytes = parse_number<uint32_t>(item.substr(colon + 1));
    if (colon == std::string_view::npos || !bytes || !is_sidecar_label(item.substr(0, colon)))
      return fail(Cause::INVALID,
                  "subtitles must be like en:5120,fr:4987, with each file's size in bytes");
    if (*bytes > kMostSidecarBytes || query.sidecars.size() == kMostSidecars)
      return fail(Cause::TOO_LARGE, "a put takes up to 32 files of subtitles, of up to 4 MiB each");
    query.sidecars.push_back({*bytes, std::string(item.substr(0, colon))});
  }
  return {};
}

}  // namespace

bool is_sidecar_label(std::string_view label) {
  return label.size() <= 64 && std::ranges::all_of(label, [](unsigned char c) {
           return std::isalnum(c) || c == '-' || c == '_' || c == '.';
         });
}

Result<PutQuery> PutQuery::parse(const Target& target) {
  PutQuery query;
  const std::string mode = target.parameter("mode");
  query.wish.is_file = mode == "file";
  if (const auto* known = std::ranges::find(kModes, mode); known != kModes.end()) {
    query.mode = static_cast<IngestMode>(known - kModes.begin());
  } else if (!query.wish.is_file) {
    return fail(Cause::INVALID, "mode must be copy, transcode or synthetic");
  }

  for (const auto& [key, field, least, most] : kCounts) {
    if (!target.query.contains(key)) continue;
    const auto count = query.wish.*field = parse_number<uint32_t>(target.parameter(key));
    if (count < least || count > most)
      return fail(Cause::INVALID, fmt::format("{} must be from {} to {}", key, least, most));
  }

  if (target.query.contains("programme")) {
    query.programme = parse_number<uint16_t>(target.parameter("programme")).value_or(0);
    if (query.programme == 0 || query.wish.is_file)
      return fail(Cause::INVALID, "programme must be from 1 to 65535, and is not for files");
  }

  const std::string disks = target.parameter("disks");
  for (const auto disk : std::views::split(disks, ','))
    query.wish.disks.emplace_back(disk.begin(), disk.end());
  if (target.query.contains("disks") && disks.empty())
    return fail(Cause::INVALID, "disks must name some, with commas between");
  if (!disks.empty() && query.wish.group_size)
    return fail(Cause::INVALID, "disks and group_size do not go together");
  return parse_tree_and_recording(target, query)
      .and_then([&] { return parse_sidecars(target, query); })
      .map([&] { return query; });
}

std::string PutQuery::text() const {
  std::string text =
      fmt::format("mode={}", wish.is_file ? "file" : kModes.at(static_cast<size_t>(mode)));
  for (const Count& count : kCounts) {
    if (const auto value = wish.*count.field) text += fmt::format("&{}={}", count.key, *value);
  }
  if (wish.tree) text += fmt::format("&tree={}", kTreeNames.at(static_cast<size_t>(*wish.tree)));
  if (wish.is_recording) text += "&live=true";
  if (wish.resumes) text += "&resume=true";
  if (programme > 0) text += fmt::format("&programme={}", programme);
  if (keep > 0us) text += fmt::format("&keep={:.3f}", seconds(keep));
  for (const char* lead = "&subtitles="; const auto& [bytes, label] : sidecars)
    text += fmt::format("{}{}:{}", std::exchange(lead, ","), label, bytes);
  if (!wish.disks.empty())
    text += "&disks=" + percent_encode(fmt::to_string(fmt::join(wish.disks, ",")));
  return text;
}

}  // namespace nadcast
