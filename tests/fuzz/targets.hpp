// The fuzz targets. One fails by crashing, hanging, or letting an exception out.
#pragma once

#include <functional>
#include <string>
#include <vector>

namespace nadcast::fuzz {

using Seeds = std::vector<std::string>;

struct FuzzTarget {
  std::string name;
  std::function<void(std::string_view input)> run;
  std::function<Seeds()> seeds;
  unsigned mutations = 5000;  // How many ctest tries.
};

std::vector<FuzzTarget> cluster_targets();
std::vector<FuzzTarget> parser_targets();
std::vector<FuzzTarget> media_targets();
const std::vector<FuzzTarget>& all_targets();

// An MP4 box of less than 256 bytes, for seeds.
std::string box(const char* type, const std::string& body);

// Ends the program unless it is true.
void require(bool condition, std::string_view what);

}  // namespace nadcast::fuzz
