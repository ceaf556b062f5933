// What the query of a put may say. The gateway checks it, and hands it on to a network node.
#pragma once

#include "actors/ports.hpp"
#include "http/url.hpp"
#include "striping/layout_wish.hpp"

namespace nadcast {

inline constexpr uint32_t kMostSidecarBytes = 4 * kMiB;
inline constexpr size_t kMostSidecars = 32;

// Whether it can be the label of a file of subtitles.
bool is_sidecar_label(std::string_view label);

// A network node takes many puts of files up to this size at once.
inline constexpr uint64_t kSmallFileBytes = 256 * kKiB;
// How its reason ends when it has no room for another.
inline constexpr std::string_view kTooManyPuts = "under way already";

struct PutQuery {
  IngestMode mode = IngestMode::kAuto;
  LayoutWish wish;
  Duration keep{};  // Of a recording. 0 keeps all.
  std::vector<IngestOptions::Sidecar> sidecars;
  uint32_t programme = 0;

  // Takes mode=file for a file.
  static Result<PutQuery> parse(const Target& target);
  std::string text() const;
};

}  // namespace nadcast
