#include "config/text_file.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <fstream>
#include <numeric>
#include <optional>
#include <vector>

namespace nadcast {
namespace {

using namespace std::string_view_literals;

constexpr size_t kMaxFileBytes = 16 * kMiB;

size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const unsigned char letter : from) {
    size_t diagonal = row[0]++;
    for (size_t j = 0; j < to.size(); ++j) {
      const size_t replace = diagonal + (std::tolower(letter) == std::tolower(to[j]) ? 0 : 1);
      diagonal = row[j + 1];
      row[j + 1] = std::min({replace, row[j] + 1, diagonal + 1});
    }
  }
  return row.back();
}

}  // namespace

const char* wide_encoding(std::string_view text) {
  if (text.starts_with("\xFF\xFE\0\0"sv)) return "UTF-32LE";
  if (text.starts_with("\0\0\xFE\xFF"sv)) return "UTF-32BE";
  if (text.size() < 2) return nullptr;
  if (text.starts_with("\xFF\xFE") || text[1] == '\0') return "UTF-16LE";
  if (text.starts_with("\xFE\xFF") || text[0] == '\0') return "UTF-16BE";
  return nullptr;
}

std::optional<std::string> to_utf8(std::string text, const char* encoding) {
  std::string converted(3 * text.size(), '\0');
  char* in = text.data();
  char* out = converted.data();
  size_t in_left = text.size();
  size_t out_left = converted.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1) return std::nullopt;
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  if (in_left != 0) return std::nullopt;
  converted.resize(converted.size() - out_left);
  return converted;
}

Result<std::string> read_text_file(const std::filesystem::path& path) {
  const auto unreadable = [&](std::string_view why) {
    return fail(Cause::INVALID, fmt::format("cannot read {}: {}", path.string(), why));
  };
  if (std::error_code ignored; is_directory(path, ignored)) return unreadable("it is a folder");
  std::ifstream file(path, std::ios::binary);
  if (!file) return unreadable(std::strerror(errno));

  std::string text;
  for (char byte = 0; file.get(byte);) {
    if (text.size() == kMaxFileBytes) return unreadable("it is larger than 16 MiB");
    text += byte;
  }
  if (const char* encoding = wide_encoding(text)) {
    auto converted = to_utf8(std::move(text), encoding);
    if (!converted) return unreadable(fmt::format("it is not valid {} text", encoding));
    text = std::move(*converted);
  }
  while (text.starts_with("\xEF\xBB\xBF")) text.erase(0, 3);
  return text;
}

// A slip changes at most a third of a word, or leaves out whole parts of it.
std::string_view nearest(std::string_view word, std::span<const std::string_view> candidates) {
  std::string_view best;
  size_t least = SIZE_MAX;
  for (const std::string_view other : candidates) {
    const size_t edits = edit_distance(word, other);
    const bool is_part = word.size() >= 4 && other.find(word) != std::string_view::npos;
    if (edits >= least || (3 * edits > std::max(word.size(), other.size()) && !is_part)) continue;
    best = other;
    least = edits;
  }
  return best;
}

std::string hint_for(std::string_view word, std::span<const std::string_view> candidates,
                     std::string_view noun) {
  const std::string_view best = nearest(word, candidates);
  if (best.empty()) return {};
  return fmt::format("; the nearest {}{}is \"{}\"", noun, noun.empty() ? "" : " ", best);
}

}  // namespace nadcast
