#include "lab/trace/diagram.hpp"

#include <fmt/format.h>

#include "lab/html/page.hpp"

namespace nadcast {
namespace {

constexpr size_t kMostColumns = 7;
constexpr size_t kMostRows = 120;

struct Diagram {
  struct Row {
    Time at;
    size_t from = 0;
    size_t to = 0;  // The same for a note.
    std::string name;
    bool is_lost = false;
    size_t count = 1;

    std::string label() const {
      return fmt::format("{}{}{}", name, count > 1 ? fmt::format(" ({} times)", count) : "",
                         is_lost ? ", lost" : "");
    }
  };

  std::vector<std::string> columns;
  std::vector<Row> rows;
  bool is_cut = false;
};

// In the order of their first steps.
std::vector<std::string> actors_in(const Story& story) {
  std::vector<std::string> actors;
  for (const Story::Step& step : story.steps) {
    for (const std::string& actor : {step.from, step.to}) {
      if (!actor.empty() && std::ranges::count(actors, actor) == 0) actors.push_back(actor);
    }
  }
  return actors;
}

// Disks come last, and of those the ones that only grant and send.
int plainness_of(const std::string& actor, const Story& story) {
  bool is_disk = false;
  bool stands_out = false;
  for (const Story::Step& step : story.steps) {
    is_disk |= step.to == actor && (step.name == "reserve" || step.name == "settle" ||
                                    step.name == "news" || step.name == "read");
    is_disk |= step.from == actor && (step.name == "verdict" || step.name == "shard");
    stands_out |=
        step.from == actor && (!step.is_message() || step.text.find("denies") != std::string::npos);
    stands_out |= !step.loss.empty() && (step.from == actor || step.to == actor);
  }
  return !is_disk ? 0 : stands_out ? 1 : 2;
}

Diagram diagram_of(const Story& story) {
  std::multimap<int, std::string> ranked;
  for (const std::string& actor : actors_in(story))
    ranked.emplace(plainness_of(actor, story), actor);
  Diagram diagram;
  for (const auto& [plainness, actor] : ranked) diagram.columns.push_back(actor);
  if (const size_t all = diagram.columns.size(); all > kMostColumns) {
    diagram.columns.resize(kMostColumns);
    diagram.columns.back() = fmt::format("{} others", all - kMostColumns + 1);
  }
  const auto column_of = [&](const std::string& actor) {
    return static_cast<size_t>(
        std::find(diagram.columns.begin(), diagram.columns.end() - 1, actor) -
        diagram.columns.begin());
  };

  size_t burst = 0;  // The first of the last rows, which all have one name.
  for (const Story::Step& step : story.steps) {
    const Diagram::Row row{step.at, column_of(step.from),
                           column_of(step.is_message() ? step.to : step.from), step.name,
                           !step.loss.empty()};
    if (burst < diagram.rows.size() && diagram.rows[burst].name != row.name)
      burst = diagram.rows.size();
    const auto same = std::find_if(diagram.rows.begin() + static_cast<ptrdiff_t>(burst),
                                   diagram.rows.end(), [&](const Diagram::Row& one) {
                                     return one.from == row.from && one.to == row.to &&
                                            one.is_lost == row.is_lost;
                                   });
    if (same != diagram.rows.end()) {
      ++same->count;
      continue;
    }
    diagram.is_cut = diagram.rows.size() == kMostRows;
    if (diagram.is_cut) break;
    diagram.rows.push_back(row);
  }
  return diagram;
}

std::string time_of(const Diagram::Row& row) {
  return fmt::format("{:.4f}", seconds(row.at.time_since_epoch()));
}

}  // namespace

std::string text_diagram(const Story& story) {
  const Diagram diagram = diagram_of(story);
  std::string heading;
  std::string lifelines;
  std::vector<size_t> places;
  for (const std::string& column : diagram.columns) {
    heading += fmt::format("{:<6}  ", column);
    places.push_back(lifelines.size());
    lifelines += '|';
    lifelines.resize(heading.size(), ' ');
  }
  heading.erase(heading.find_last_not_of(' ') + 1);
  std::string text = fmt::format("{:>11}  {}\n", "seconds", heading);
  for (const Diagram::Row& row : diagram.rows) {
    std::string line = lifelines;
    const size_t from = places[row.from];
    const size_t to = places[row.to];
    for (size_t i = std::min(from, to) + 1; i < std::max(from, to); ++i) line[i] = '-';
    if (from == to) line[from] = '*';
    if (from < to) line[to - 1] = row.is_lost ? 'x' : '>';
    if (from > to) line[to + 1] = row.is_lost ? 'x' : '<';
    text += fmt::format("{:>11}  {}{}\n", time_of(row), line, row.label());
  }
  return diagram.is_cut ? text + fmt::format("{:>11}\n", "and more") : text;
}

std::string svg_diagram(const Story& story) {
  constexpr size_t kMargin = 140;
  constexpr size_t kColumnWidth = 135;
  constexpr size_t kRowHeight = 22;
  const Diagram diagram = diagram_of(story);
  const auto x_of = [](size_t column) { return kMargin + column * kColumnWidth; };
  const size_t height = (diagram.rows.size() + 3) * kRowHeight;
  std::string svg = fmt::format(
      R"(<svg class="sequence" role="img" aria-label="A sequence diagram" width="{}" height="{}">)",
      x_of(diagram.columns.size()), height);
  for (size_t i = 0; i < diagram.columns.size(); ++i) {
    svg += fmt::format(
        R"(<text class="actor" x="{0}" y="16">{1}</text><path class="lifeline" d="M{0} 24V{2}"/>)",
        x_of(i), escaped(diagram.columns[i]), height);
  }
  size_t y = kRowHeight + 4;
  for (const Diagram::Row& row : diagram.rows) {
    y += kRowHeight;
    const size_t from = x_of(row.from);
    const size_t to = x_of(row.to);
    svg += fmt::format(R"(<g class="{}"><text class="time" x="0" y="{}">{} s</text>)",
                       row.is_lost  ? "lost"
                       : from == to ? "note"
                                    : "message",
                       y + 4, time_of(row));
    if (from == to) {
      svg += fmt::format(R"(<circle cx="{}" cy="{}" r="4"/>)", from, y);
    } else {
      const int back = from < to ? -7 : 7;
      svg +=
          fmt::format(R"(<path d="M{} {}H{}m{} -4l{} 4l{} 4"/>)", from, y, to, back, -back, back);
    }
    svg += fmt::format("<text x=\"{}\" y=\"{}\">{}</text></g>\n", std::min(from, to) + 10,
                       from == to ? y + 4 : y - 4, escaped(row.label()));
  }
  if (diagram.is_cut) svg += fmt::format(R"(<text x="0" y="{}">and more</text>)", y + kRowHeight);
  return svg + "</svg>\n";
}

}  // namespace nadcast
