#include "lab/reproduce/points.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <mutex>
#include <nlohmann/json.hpp>
#include <optional>
#include <thread>

#include "lab/reproduce/files.hpp"

namespace nadcast::reproduce {
namespace {

namespace fs = std::filesystem;

class Batch {
 public:
  Batch(const Workers& workers, fs::path folder) : workers_(workers), folder_(std::move(folder)) {}

  void add(Point point) {
    ++progress_.points;
    if (std::optional<Measures> kept = find_kept(point)) {
      results_[point.command()] = std::move(*kept);
      progress_.reused = ++progress_.finished;
      return;
    }
    total_cost_ += point.cost;
    waiting_.push_back(std::move(point));
  }

  Results run() {
    // The longest points run first, so that none is left running alone at the end.
    std::ranges::stable_sort(waiting_, {}, &Point::cost);
    workers_.on_progress(progress_);
    std::vector<std::jthread> threads(std::min<size_t>(workers_.jobs, waiting_.size()));
    for (std::jthread& thread : threads) thread = std::jthread([this] { work(); });
    threads.clear();
    if (failure_.empty()) return std::move(results_);
    throw std::runtime_error(
        fmt::format("{} ({} of {} points are kept in {}, and the same call goes on from there)",
                    failure_, progress_.finished, progress_.points, folder_.string()));
  }

 private:
  fs::path file_of(const Point& point) const {
    return folder_ / (digest(workers_.program + '\n' + point.command()) + ".json");
  }

  std::optional<Measures> find_kept(const Point& point) const {
    try {
      return parse_measures(read_whole(file_of(point)));
    } catch (const std::runtime_error&) {
      return std::nullopt;  // Whether it is absent or damaged, the point is run.
    }
  }

  std::optional<Point> take() {
    const std::scoped_lock lock(mutex_);
    if (waiting_.empty() || !failure_.empty()) return std::nullopt;
    Point point = std::move(waiting_.back());
    waiting_.pop_back();
    return point;
  }

  void work() {
    while (const std::optional<Point> point = take()) {
      try {
        const std::string json = workers_.runner(*point);
        Measures measures = parse_measures(json);
        write_whole(file_of(*point), json);
        const std::scoped_lock lock(mutex_);
        results_[point->command()] = std::move(measures);
        ++progress_.finished;
        progress_.share += point->cost / total_cost_;
        workers_.on_progress(progress_);
      } catch (const std::exception& error) {
        const std::scoped_lock lock(mutex_);
        if (failure_.empty())
          failure_ = fmt::format("`{}` failed: {}", point->command(), error.what());
      }
    }
  }

  const Workers& workers_;
  fs::path folder_;
  double total_cost_ = 0;
  std::mutex mutex_;  // For all below.
  std::vector<Point> waiting_;
  Results results_;
  Progress progress_;
  std::string failure_;
};

// A run prints null for what it had too little to measure.
double number_in(const nlohmann::json& value) {
  return value.is_number() ? value.get<double>() : std::numeric_limits<double>::quiet_NaN();
}

}  // namespace

std::vector<std::string> Point::arguments() const {
  std::vector<std::string> words{
      "lab", "run", scenario, "--sim", "--json", "--seed", std::to_string(seed)};
  if (is_live) std::erase(words, "--sim");
  for (const auto& [key, value] : settings)
    words.insert(words.end(), {"--set", fmt::format("{}={}", key, value)});
  return words;
}

std::string Point::command() const {
  return fmt::format("nadcast {}", fmt::join(arguments(), " "));
}

Measures parse_measures(const std::string& json) {
  const nlohmann::json whole = nlohmann::json::parse(json, nullptr, false);
  if (!whole.is_object()) throw std::runtime_error("it printed no JSON object");
  // A scenario with a sweep lists its runs, even if the point leaves only one.
  const nlohmann::json& object = whole.contains("runs") ? whole.at("runs").at(0) : whole;
  const nlohmann::json intervals = object.value("interval_95", nlohmann::json::object());
  Measures measures;
  const auto add = [&](const std::string& key, const nlohmann::json& value) {
    if (!value.is_number() && !value.is_null()) return;
    const auto path = nlohmann::json::json_pointer('/' + key);
    measures[key] = {number_in(value), intervals.contains(path) ? number_in(intervals[path]) : 0};
  };
  for (const auto& [key, value] : object.items()) {
    add(key, value);
    if (!value.is_object() || (!key.ends_with("_cdf") && key != "overhead")) continue;
    const nlohmann::json parts = value.flatten();
    for (const auto& [path, part] : parts.items()) {
      if (!path.empty() && !path.starts_with("/by_")) add(key + path, part);
    }
  }
  return measures;
}

Results run_points(std::vector<Point> points, const Workers& workers, const fs::path& folder) {
  make_folders(folder);
  Batch batch(workers, folder);
  for (Point& point : points) batch.add(std::move(point));
  return batch.run();
}

}  // namespace nadcast::reproduce
