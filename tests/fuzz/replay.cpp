// Runs the fuzz targets without libFuzzer: over files, or over their seeds and seeded mutations.
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>
#include <random>
#include <sstream>

#include "tests/fuzz/targets.hpp"

namespace nadcast::fuzz {
namespace {

namespace fs = std::filesystem;

constexpr unsigned kHangSeconds = 60;
constexpr const char* kUsage = R"(Usage: fuzz_replay list
       fuzz_replay check PREFIX        the seeds, and mutations from NADCAST_SEED (default 1)
       fuzz_replay run TARGET FILE...
       fuzz_replay seeds TARGET FOLDER
)";

std::string read_input(const fs::path& path) {
  std::ifstream file(path, std::ios::binary);
  require(file.is_open(), path.string() + " can be read");
  std::ostringstream content;
  content << file.rdbuf();
  return content.str();
}

// From a copy of the exact size, so that a sanitizer sees a read past its end.
void run(const FuzzTarget& target, std::string_view input) {
  const std::vector<char> exact(input.begin(), input.end());
  ::alarm(kHangSeconds);
  target.run({exact.data(), exact.size()});
}

std::string mutated(const Seeds& seeds, std::mt19937_64& random) {
  constexpr std::array kWords{
      "0",  "-1", "1e308", "nan", "4294967296", "18446744073709551615", "\"",
      "[]", "{}", "null",  "%",   "\n",         "\xff\xff\xff\xff"};
  const auto below = [&](size_t limit) { return random() % limit; };
  std::string input = seeds[below(seeds.size())];
  for (size_t edits = 1 + below(4); edits > 0; --edits) {
    const size_t at = below(input.size() + 1);
    const std::string& other = seeds[below(seeds.size())];
    switch (below(6)) {
      case 0:
        input.erase(at, 1 + below(8));
        break;
      case 1:
        input.insert(at, other, below(other.size() + 1), 1 + below(64));
        break;
      case 2:
        input.replace(at, below(4), kWords[below(kWords.size())]);
        break;
      default:
        input.replace(at, 1, 1, static_cast<char>(random()));
    }
  }
  return input;
}

// Inputs that once failed, each in a file whose name begins with its target's.
Seeds seeds_of(const FuzzTarget& target) {
  Seeds seeds = target.seeds();
  const size_t made = seeds.size();
  for (const auto& file : fs::directory_iterator(NADCAST_SOURCE_DIR "/tests/fuzz/found")) {
    if (file.path().filename().string().starts_with(target.name + '.'))
      seeds.push_back(read_input(file));
  }
  std::sort(seeds.begin() + static_cast<ptrdiff_t>(made), seeds.end());
  return seeds;
}

void check(const FuzzTarget& target) {
  const char* seed = std::getenv("NADCAST_SEED");
  std::mt19937_64 random(seed ? std::stoull(seed) : 1);
  const fs::path kept = fs::absolute(target.name + ".input");
  fmt::print("{0}: if it fails, replay it with: fuzz_replay run {0} {1}\n", target.name,
             kept.string());
  std::fflush(stdout);
  const Seeds seeds = seeds_of(target);
  for (size_t i = 0; i < seeds.size() + target.mutations; ++i) {
    const std::string input = i < seeds.size() ? seeds[i] : mutated(seeds, random);
    // A new file, because some file systems write one out when it is cut short.
    fs::remove(kept);
    std::ofstream(kept, std::ios::binary) << input;
    run(target, input);
  }
  fs::remove(kept);
}

// False if the call is wrong.
bool obey(const std::vector<std::string>& words) {
  bool understood = false;
  for (const FuzzTarget& target : all_targets()) {
    if (words.size() == 1 && words[0] == "list") {
      fmt::print("{}\n", target.name);
    } else if (words.size() == 2 && words[0] == "check" && target.name.starts_with(words[1])) {
      check(target);
    } else if (words.size() >= 3 && words[0] == "run" && words[1] == target.name) {
      for (size_t i = 2; i < words.size(); ++i) run(target, read_input(words[i]));
    } else if (words.size() == 3 && words[0] == "seeds" && words[1] == target.name) {
      fs::create_directories(words[2]);
      for (int number = 0; const std::string& seed : seeds_of(target))
        std::ofstream(fmt::format("{}/seed-{}", words[2], ++number), std::ios::binary) << seed;
    } else {
      continue;
    }
    understood = true;
  }
  return understood;
}

}  // namespace
}  // namespace nadcast::fuzz

// NOLINTNEXTLINE(bugprone-exception-escape): that is how a target fails.
int main(int count, char** words) {
  if (nadcast::fuzz::obey({words + 1, words + count})) return 0;
  std::fputs(nadcast::fuzz::kUsage, stderr);
  return 2;
}
