#include "http/watch_query.hpp"

#include <fmt/format.h>
#include <strings.h>

#include <cmath>

#include "media/language.hpp"
#include "media/scan.hpp"
#include "striping/title.hpp"

namespace nadcast {

Result<WatchQuery> WatchQuery::parse(const Target& target) {
  WatchQuery query;
  if (target.query.contains("start"))
    query.start_s = parse_number<double>(target.parameter("start")).value_or(NAN);
  query.is_shared = target.parameter("shared") == "true";
  if (target.query.contains("shared") && !query.is_shared && target.parameter("shared") != "false")
    return fail(Cause::INVALID, "shared must be true or false");
  if (!target.query.contains("speed")) return query;
  const double speed = parse_number<double>(target.parameter("speed")).value_or(0);
  if (speed == 0 || speed != std::round(speed) || std::abs(speed) > kFastestScan)
    return fail(
        Cause::INVALID,
        fmt::format("speed must be a whole number from -{0} to {0}, and not 0", kFastestScan));
  query.speed = static_cast<int>(speed);
  if (query.is_shared && query.speed != 1)
    return fail(Cause::INVALID, "a fast scan cannot be shared");
  return query;
}

Result<Duration> WatchQuery::start_in(wire::Title::Reader title) const {
  const Duration begin(title.getRecording().getStartUs());
  const Duration end = begin + Duration(title.getDurationUs());
  if (is_shared && !start_s) return 0us;  // The same for all, whenever they come.
  // A start just before the end lies in the newest segment, and not in the next.
  if (!start_s)
    return speed < 0 || (speed == 1 && is_live(title)) ? std::max(end - 100ms, begin) : begin;
  if (const bool within = std::isfinite(*start_s) && *start_s <= seconds(end); !within)
    return fail(Cause::INVALID,
                fmt::format("start must be from 0 to {} seconds, or negative to count from the end",
                            seconds(end)));
  return std::max(from_seconds(*start_s < 0 ? std::max(seconds(end) + *start_s, 0.0) : *start_s),
                  begin);
}

bool WatchQuery::is_at_edge_of(wire::Title::Reader title) const {
  return !start_s && speed == 1 && is_live(title);
}

Result<std::optional<uint32_t>> track_asked_for(const Target& target, const std::string& key,
                                                capnp::List<capnp::Text>::Reader languages) {
  if (!target.query.contains(key)) return std::nullopt;
  const std::string asked = target.parameter(key);
  if (const auto number = parse_number<uint32_t>(asked); number >= 1U && number <= languages.size())
    return *number - 1;
  std::string choices;
  for (uint32_t index = 0; index < languages.size(); ++index) {
    const char* language = languages[index].cStr();
    if (!asked.empty() &&
        strcasecmp(language_tag(asked).c_str(), language_tag(language).c_str()) == 0)
      return index;
    choices += fmt::format("{}{}{}{}", index > 0 ? ", " : "", index + 1,
                           *language != 0 ? " or " : "", language);
  }
  return fail(Cause::NOT_FOUND, choices.empty()
                                    ? "the title has no " + key
                                    : fmt::format("{} must be one of: {}", key, choices));
}

Result<TrackChoice> TrackChoice::asked_for(const Target& target, wire::Title::Reader title) {
  const auto height = parse_number<uint32_t>(target.parameter("height"));
  if (target.query.contains("height") && height.value_or(0) == 0)
    return fail(Cause::INVALID, "height must be a number of lines, such as 480");
  return track_asked_for(target, "audio", title.getAudioLanguages())
      .map([&](std::optional<uint32_t> audio) { return TrackChoice{audio, height}; });
}

std::string TrackChoice::query() const {
  std::string text = audio ? fmt::format("?audio={}", *audio) : "";
  if (height) text += fmt::format("{}height={}", audio ? '&' : '?', *height);
  return text;
}

TrackChoice TrackChoice::handed_on_in(const Target& target) {
  return {parse_number<uint32_t>(target.parameter("audio")),
          parse_number<uint32_t>(target.parameter("height"))};
}

}  // namespace nadcast
