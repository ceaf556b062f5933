#include "http/put_query.hpp"

#include <fmt/format.h>

#include <ranges>
#include <utility>

#include "striping/title.hpp"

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
  if (query.wish.is_file || query.wish.is_recording || query.restores ||
      query.mode == IngestMode::kSynthetic)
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

Result<> parse_replacing_and_resuming(const Target& target, PutQuery& query) {
  query.may_replace = target.parameter("replace") == "true";
  if (!query.may_replace && target.query.contains("replace") &&
      target.parameter("replace") != "false")
    return fail(Cause::INVALID, "replace must be true or false");
  Result<> outcome;
  const auto number = [&](const char* key, int base) -> uint64_t {
    const auto value = parse_number<uint64_t>(target.parameter(key), base);
    if (!value && target.query.contains(key))
      outcome = fail(Cause::INVALID,
                     fmt::format("{} must be {}", key,
                                 base == 16 ? "up to 16 hexadecimal digits" : "a whole number"));
    return value.value_or(0);
  };
  query.upload_id = number("upload_id", 16);
  query.offset = number("offset", 10);
  query.backup_id = number("backup_id", 16);
  query.wish.replaces = TitleId{number("replaces", 16)};
  query.wish.rendition_of = TitleId{number("rendition_of", 16)};
  const uint64_t height = number("height", 10);
  query.height = static_cast<uint16_t>(height);
  if (!outcome) return outcome;
  if (query.height != height || (height > 0 && (!query.restores || query.may_replace)))
    return fail(Cause::INVALID, "height is that of a rendition, and goes with mode=restore alone");
  if (height == 0) query.wish.rendition_of = {};
  if (query.offset > 0 && query.upload_id == 0)
    return fail(Cause::INVALID, "offset needs the upload_id of the put that it resumes");
  if (query.wish.is_recording && (query.may_replace || query.restores || query.upload_id != 0))
    return fail(Cause::INVALID, "replace, upload_id and mode=restore are not for recordings");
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
  query.restores = mode == "restore";
  if (const auto* known = std::ranges::find(kModes, mode); known != kModes.end()) {
    query.mode = static_cast<IngestMode>(known - kModes.begin());
  } else if (!query.wish.is_file && !query.restores) {
    return fail(Cause::INVALID, "mode must be copy, transcode, restore or synthetic");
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
      .and_then([&] { return parse_replacing_and_resuming(target, query); })
      .map([&] { return query; });
}

std::string PutQuery::stored_name(const std::string& title) const {
  return height == 0 ? title : rendition_name(title, height);
}

std::string PutQuery::text() const {
  std::string text = fmt::format("mode={}", wish.is_file ? "file"
                                            : restores   ? "restore"
                                                         : kModes.at(static_cast<size_t>(mode)));
  for (const Count& count : kCounts) {
    if (const auto value = wish.*count.field) text += fmt::format("&{}={}", count.key, *value);
  }
  if (wish.tree) text += fmt::format("&tree={}", kTreeNames.at(static_cast<size_t>(*wish.tree)));
  if (wish.is_recording) text += "&live=true";
  if (wish.resumes) text += "&resume=true";
  if (programme > 0) text += fmt::format("&programme={}", programme);
  if (may_replace) text += "&replace=true";
  if (height > 0) text += fmt::format("&height={}", height);
  if (offset > 0) text += fmt::format("&offset={}", offset);
  for (const auto& [key, id] :
       {std::pair("upload_id", upload_id), std::pair("backup_id", backup_id),
        std::pair("replaces", raw(wish.replaces)),
        std::pair("rendition_of", raw(wish.rendition_of))}) {
    if (id != 0) text += fmt::format("&{}={:016x}", key, id);
  }
  if (keep > 0us) text += fmt::format("&keep={:.3f}", seconds(keep));
  for (const char* lead = "&subtitles="; const auto& [bytes, label] : sidecars)
    text += fmt::format("{}{}:{}", std::exchange(lead, ","), label, bytes);
  if (!wish.disks.empty())
    text += "&disks=" + percent_encode(fmt::to_string(fmt::join(wish.disks, ",")));
  return text;
}

}  // namespace nadcast
