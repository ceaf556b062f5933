// What a put's paths stand for: the files in its folders, their names, and the subtitles beside
// them.
#pragma once

#include <filesystem>

#include "cli/commands.hpp"

namespace nadcast {

struct PutItem {
  struct Subtitles {
    std::filesystem::path path;
    std::string label;
  };

  std::filesystem::path path;
  std::string name;
  std::string longer_name;  // With the extension, in case an earlier item has taken the other.
  std::vector<Subtitles> subtitles;
  std::string problem;  // Why it cannot be stored, if that is known already.
};

std::vector<PutItem> plan_put(const PutOptions& options);

}  // namespace nadcast
