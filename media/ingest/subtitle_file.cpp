#include "media/ingest/subtitle_file.hpp"

#include <kj/encoding.h>
#include <uchardet/uchardet.h>

#include <algorithm>
#include <map>
#include <memory>
#include <vector>

#include "config/text_file.hpp"

namespace nadcast {
namespace {

constexpr const char* kWestern = "WINDOWS-1252";
constexpr size_t kBytesForAGuess = 2000;
constexpr size_t kMostGuesses = 8;

// With their ends.
std::vector<std::string_view> lines_of(std::string_view text) {
  std::vector<std::string_view> lines;
  while (!text.empty())
    text.remove_prefix(
        lines.emplace_back(text.substr(0, std::min(text.find('\n'), text.size() - 1) + 1)).size());
  return lines;
}

bool is_utf8(std::string_view text) {
  return !kj::encodeUtf32(kj::arrayPtr(text.data(), text.size())).hadErrors;
}

bool is_ascii(std::string_view text) {
  return std::ranges::all_of(text, [](unsigned char byte) { return byte < 0x80; });
}

// Empty if it cannot tell. Files are in the supersets that Windows has of these.
std::string detect(std::string_view bytes) {
  static const std::map<std::string, std::string> kSupersets{{"ISO-8859-1", kWestern},
                                                             {"ISO-8859-15", kWestern},
                                                             {"SHIFT_JIS", "CP932"},
                                                             {"BIG5", "CP950"},
                                                             {"EUC-KR", "CP949"}};
  const std::unique_ptr<uchardet, void (*)(uchardet_t)> detector(uchardet_new(), uchardet_delete);
  uchardet_handle_data(detector.get(), bytes.data(), bytes.size());
  uchardet_data_end(detector.get());
  const std::string name = uchardet_get_charset(detector.get());
  return kSupersets.contains(name) ? kSupersets.at(name) : name;
}

// One odd character rules an encoding out for the detector, so parts of the text vote.
std::string guess_encoding(const std::vector<std::string_view>& lines) {
  size_t size = 0;
  for (const std::string_view line : lines) size += line.size();
  const size_t count = std::clamp<size_t>(size / kBytesForAGuess, 1, kMostGuesses);
  std::vector<std::string> parts(count);
  for (size_t i = 0; i < lines.size(); ++i) parts[i * count / lines.size()] += lines[i];
  std::map<std::string, int> votes;
  for (const std::string& part : parts) ++votes[detect(part)];
  votes.erase("");
  return votes.empty() ? kWestern : std::ranges::max_element(votes, {}, [](const auto& vote) {
                                      return vote.second;
                                    })->first;
}

std::string decode_line(std::string_view line, const std::string& encoding) {
  for (const char* each : {encoding.c_str(), kWestern, "ISO-8859-1"}) {
    if (auto text = to_utf8(std::string(line), each)) return std::move(*text);
  }
  return {};
}

// "00:05" becomes "00:00:05,000". Anything that is no time stays.
std::string full_time(std::string_view text) {
  const size_t begin = std::min(text.find_first_not_of(' '), text.size());
  const size_t end = std::min(text.find_first_not_of("0123456789:,.", begin), text.size());
  const std::string_view time = text.substr(begin, end - begin);
  const auto colons = std::ranges::count(time, ':');
  std::string full(text);
  if (colons > 0 && time.find_first_of(",.") == std::string_view::npos) full.insert(end, ",000");
  return colons == 1 ? full.insert(begin, "00:") : full;
}

}  // namespace

DecodedText decode_text(std::string bytes) {
  if (const char* encoding = wide_encoding(bytes)) {
    for (size_t cut = 0; cut < 4 && cut < bytes.size(); ++cut) {
      if (auto text = to_utf8(bytes.substr(0, bytes.size() - cut), encoding))
        return {std::move(*text)};
    }
  }
  if (is_utf8(bytes)) return {std::move(bytes)};
  const std::vector<std::string_view> lines = lines_of(bytes);
  std::vector<std::string_view> telling;
  std::ranges::remove_copy_if(lines, std::back_inserter(telling), is_ascii);
  const bool is_mostly_utf8 = 2 * std::ranges::count_if(telling, is_utf8) > std::ssize(telling);
  const std::string encoding = is_mostly_utf8 ? "UTF-8" : guess_encoding(telling);
  DecodedText text{{}, is_mostly_utf8 ? "" : encoding};
  for (const std::string_view line : lines)
    text.utf8 += is_ascii(line) ? std::string(line) : decode_line(line, encoding);
  return text;
}

std::string tidied(std::string_view text) {
  const bool is_webvtt = text.substr(0, 16).find("WEBVTT") != std::string_view::npos;
  std::string kept;
  bool begins_block = false;
  bool drops_block = false;
  for (const std::string_view line : lines_of(text)) {
    if (begins_block)
      drops_block = is_webvtt && (line.starts_with("STYLE") || line.starts_with("REGION"));
    begins_block = line.find_first_not_of("\r\n") == std::string_view::npos;
    if (drops_block) continue;
    const size_t arrow = is_webvtt ? std::string_view::npos : line.find("-->");
    kept += arrow == std::string_view::npos
                ? std::string(line)
                : full_time(line.substr(0, arrow)) + "-->" + full_time(line.substr(arrow + 3));
  }
  std::erase(kept, '\0');
  return kept;
}

}  // namespace nadcast
