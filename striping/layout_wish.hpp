// What a put asks of its layout. What it leaves out is the file manager's choice.
#pragma once

#include <optional>

#include "config/settings.hpp"
#include "striping/layout.hpp"

namespace nadcast {

struct LayoutWish {
  bool is_file = false;
  std::optional<uint64_t> bytes;
  std::optional<uint32_t> data_shards;
  std::optional<uint32_t> parity_shards;
  std::optional<uint32_t> group_size;
  std::vector<std::string> disks;
  std::optional<Tree> tree;
  bool is_recording = false;
  bool resumes = false;
  TitleId rendition_of{};
  TitleId replaces{};  // The origin of the title that has the name now.

  // For a copy: the same code, and a group of the same size if it is one.
  static LayoutWish like(const Layout& layout);

  static LayoutWish from(wire::LayoutWish::Reader wish);
  void write_to(wire::LayoutWish::Builder wish) const;
};

}  // namespace nadcast
