#include "media/ingest/cue_text.hpp"

#include <kj/encoding.h>
#include <uchardet/uchardet.h>

#include <memory>
#include <utility>

#include "actors/text_file.hpp"

namespace nadcast {
namespace {

constexpr const char* kWestern = "WINDOWS-1252";

std::string guess_encoding(std::string_view bytes) {
  const std::unique_ptr<uchardet, void (*)(uchardet_t)> detector(uchardet_new(), uchardet_delete);
  uchardet_handle_data(detector.get(), bytes.data(), bytes.size());
  uchardet_data_end(detector.get());
  const std::string name = uchardet_get_charset(detector.get());
  // A short text cannot tell these from their superset, which far more files are in.
  return name.empty() || name == "ISO-8859-1" || name == "ISO-8859-15" ? kWestern : name;
}

// Writes a cue's text, keeping its tags nested and its lines free of blanks, which would end it.
class CueWriter {
 public:
  // One of an override block's commands, without its backslash.
  void obey(std::string_view command) {
    if (command.starts_with('r')) wanted_.clear();
    if (command.size() < 2 || command.find_first_not_of("0123456789", 1) != std::string::npos)
      return;
    const bool on = command[1] != '0';
    if (command[0] == 'p') is_drawing_ = on;
    if (command[0] != 'i' && command[0] != 'b' && command[0] != 'u') return;
    std::erase(wanted_, command[0]);
    if (on) wanted_ += command[0];
  }

  void add(char letter) {
    if (is_drawing_ || (letter == ' ' && (text_.empty() || owes_break_))) return;
    if (letter == '\n') owes_break_ = !text_.empty();
    if (static_cast<unsigned char>(letter) < ' ') return;
    close_unwanted();
    if (std::exchange(owes_break_, false)) text_ += '\n';
    while (open_.size() < wanted_.size()) {
      open_ += wanted_[open_.size()];
      text_ += {'<', open_.back(), '>'};
    }
    text_ += letter == '&'   ? "&amp;"
             : letter == '<' ? "&lt;"
             : letter == '>' ? "&gt;"
                             : std::string(1, letter);
  }

  std::string finish() && {
    wanted_.clear();
    close_unwanted();
    return std::move(text_);
  }

 private:
  void close_unwanted() {
    for (; !wanted_.starts_with(open_); open_.pop_back()) text_ += {'<', '/', open_.back(), '>'};
  }

  std::string text_;
  std::string wanted_;  // The tags, one letter each, outermost first.
  std::string open_;
  bool owes_break_ = false;
  bool is_drawing_ = false;
};

}  // namespace

DecodedText decode_text(std::string bytes) {
  if (const char* encoding = wide_encoding(bytes)) {
    if (auto text = to_utf8(bytes, encoding)) return {std::move(*text)};
  }
  if (!kj::encodeUtf32(kj::arrayPtr(bytes.data(), bytes.size())).hadErrors)
    return {std::move(bytes)};
  for (const std::string& encoding : {guess_encoding(bytes), std::string(kWestern)}) {
    if (auto text = to_utf8(bytes, encoding.c_str())) return {std::move(*text), encoding};
  }
  return {to_utf8(std::move(bytes), "ISO-8859-1").value_or(""), "ISO-8859-1"};
}

std::string cue_text(std::string_view ass_event) {
  constexpr int kFieldsBeforeText = 8;
  std::string_view rest = ass_event;
  for (int field = 0; field < kFieldsBeforeText; ++field) rest.remove_prefix(rest.find(',') + 1);
  CueWriter cue;
  while (!rest.empty()) {
    size_t length = 1;
    if (const size_t end = rest.starts_with("{\\") ? rest.find('}') : std::string::npos;
        end != std::string::npos) {
      for (size_t at = 1; at < end;) {
        const size_t next = std::min(rest.find('\\', at + 1), end);
        cue.obey(rest.substr(at + 1, next - at - 1));
        at = next;
      }
      length = end + 1;
    } else if (rest.size() > 1 && rest[0] == '\\' &&
               std::string_view("Nnh{}\\").find(rest[1]) != std::string::npos) {
      cue.add(rest[1] == 'N' || rest[1] == 'n' ? '\n' : rest[1] == 'h' ? ' ' : rest[1]);
      length = 2;
    } else {
      cue.add(rest[0] == '\t' ? ' ' : rest[0]);
    }
    rest.remove_prefix(length);
  }
  return std::move(cue).finish();
}

}  // namespace nadcast
