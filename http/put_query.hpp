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
inline constexpr std::string_view kCannotResume =
    "there is no such put to resume at that offset; begin again from 0";

struct PutQuery {
  IngestMode mode = IngestMode::kAuto;
  LayoutWish wish;
  Duration keep{};  // Of a recording. 0 keeps all.
  std::vector<IngestOptions::Sidecar> sidecars;
  uint32_t programme = 0;
  bool may_replace = false;  // The gateway then says in `wish` what it replaces.

  // The body is a backup, as media/backup.hpp has it. With a height, it is that of a rendition.
  bool restores = false;
  uint32_t height = 0;
  uint64_t backup_id = 0;

  // Unless it is 0, a put that is interrupted is kept for a client that comes with the same.
  uint64_t upload_id = 0;
  uint64_t offset = 0;  // Where in the whole body this request's begins.

  // Takes mode=file for a file.
  static Result<PutQuery> parse(const Target& target);
  std::string text() const;
  std::string stored_name(const std::string& title) const;
};

}  // namespace nadcast
