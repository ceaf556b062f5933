#include "media/ingest/cue_text.hpp"

#include <utility>

namespace nadcast {
namespace {

// One that WebVTT knows, at the start of `text`. SubRip has none, but many files hold them.
size_t length_of_entity(std::string_view text) {
  for (const std::string_view name : {"&amp;", "&lt;", "&gt;", "&quot;", "&apos;", "&nbsp;"}) {
    if (text.starts_with(name)) return name.size();
  }
  const size_t end = text.starts_with("&#") ? text.find_first_not_of("0123456789", 2) : 0;
  return end > 2 && end < text.size() && text[end] == ';' ? end + 1 : 0;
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

  void add(char letter, bool is_escaped = false) {
    if (is_drawing_ || (letter == ' ' && (text_.empty() || owes_break_))) return;
    if (letter == '\n') owes_break_ = !text_.empty();
    if (static_cast<unsigned char>(letter) < ' ') return;
    close_unwanted();
    if (std::exchange(owes_break_, false)) text_ += '\n';
    while (open_.size() < wanted_.size()) {
      open_ += wanted_[open_.size()];
      text_ += {'<', open_.back(), '>'};
    }
    text_ += letter == '&' && !is_escaped ? "&amp;"
             : letter == '<'              ? "&lt;"
             : letter == '>'              ? "&gt;"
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
      cue.add(rest[0] == '\t' ? ' ' : rest[0], length_of_entity(rest) > 0);
    }
    rest.remove_prefix(length);
  }
  return std::move(cue).finish();
}

}  // namespace nadcast
