#include "network_node/reading/ladder.hpp"

#include <fmt/core.h>

namespace nadcast {
namespace {

wire::Track::Reader picture_of(const Playable& playable) {
  return playable.presentation().getTracks()[0];
}

std::string_view codec_family(const Playable& playable) {
  const std::string_view codec = picture_of(playable).getCodec().cStr();
  return codec.substr(0, codec.find('.'));
}

bool has_same_segments(const Playable& one, const Playable& other) {
  const auto ones = one.presentation().getTracks();
  const auto others = other.presentation().getTracks();
  const auto end_of = [](wire::Track::Reader track) {
    return std::pair(track.getHasParts(), track.getFirstSegment() + track.getSegments().size());
  };
  bool is_same = ones.size() == others.size();
  for (unsigned i = 0; is_same && i < ones.size(); ++i)
    is_same = end_of(ones[i]) == end_of(others[i]);
  return is_same;
}

}  // namespace

Ladder::Ladder(PlayableRef original, const std::vector<PlayableRef>& renditions)
    : rungs_{std::move(original)} {
  for (const PlayableRef& rendition : renditions) {
    if (rendition && has_same_segments(*rungs_[0], *rendition)) rungs_.push_back(rendition);
  }
  if (bottom() == 0) return;
  if (picture_of(*rungs_[1]).getHeight() >= picture_of(*rungs_[0]).getHeight()) {
    top_ = 1;
  } else if (codec_family(*rungs_[0]) != codec_family(*rungs_[1])) {
    rungs_.resize(1);  // Players must not lose the full size.
  }
}

std::optional<size_t> Ladder::rung_of(TitleId origin) const {
  for (size_t rung = 0; rung < rungs_.size(); ++rung) {
    if (rungs_[rung]->title().origin == origin) return rung;
  }
  return std::nullopt;
}

std::string Ladder::folder_of(size_t rung) const {
  return rung == 0 ? "" : fmt::format("{}p/", rungs_[rung]->title().record->getHeight());
}

std::optional<size_t> Ladder::rung_in(std::string_view folder_name) const {
  for (size_t rung = 1; rung < rungs_.size(); ++rung) {
    if (folder_of(rung) == std::string(folder_name) + '/') return rung;
  }
  return std::nullopt;
}

std::vector<Variant> Ladder::variants(std::optional<uint32_t> most_lines) const {
  std::vector<Variant> variants;
  for (size_t rung = top_; bottom() > 0 && rung <= bottom(); ++rung)
    variants.push_back({picture_of(*rungs_[rung]), folder_of(rung)});
  if (!most_lines || variants.empty()) return variants;
  return {*std::find_if(variants.begin(), variants.end() - 1, [&](const Variant& variant) {
    return variant.track.getHeight() <= *most_lines;
  })};
}

}  // namespace nadcast
