// The part of Clusters that keeps a mirror of each catalog.
#include "gateway/clusters.hpp"

namespace nadcast {

void Clusters::catch_up(const std::vector<Cluster*>& clusters,
                        std::function<void(const std::vector<Result<>>&)> on_outcomes) {
  if (clusters.empty()) return on_outcomes({});
  struct Gathering {
    std::vector<Result<>> outcomes;
    size_t awaited;
    std::function<void(const std::vector<Result<>>&)> on_outcomes;
  };
  const auto gathering = std::make_shared<Gathering>(std::vector<Result<>>(clusters.size()),
                                                     clusters.size(), std::move(on_outcomes));
  for (size_t i = 0; i < clusters.size(); ++i) {
    clusters[i]->next_reading_for.emplace_back([gathering, i](const Result<>& outcome) {
      gathering->outcomes[i] = outcome;
      if (--gathering->awaited == 0) gathering->on_outcomes(gathering->outcomes);
    });
    begin_reading(*clusters[i]);
  }
}

void Clusters::catch_up_soon() {
  // Long enough to keep out of the way of a file manager that has just taken over.
  constexpr Duration kDelay = 5s;
  if (are_several()) return;
  catch_up_timer_.no_later_than(ports_.now() + kDelay, [this] {
    catch_up(all_, [this](const std::vector<Result<>>& outcomes) {
      if (!std::ranges::all_of(outcomes, &Result<>::has_value)) catch_up_soon();
    });
  });
}

// A reading that is under way may have begun before the change that the newcomer expects to see.
void Clusters::begin_reading(Cluster& cluster) {
  if (!cluster.reading_for.empty() || cluster.next_reading_for.empty()) return;
  cluster.reading_for.swap(cluster.next_reading_for);
  if (cluster.has_log) return read_page(cluster);
  calls_.call(
      cluster.membership, page_timeout(), [](Message& message) { message->setGetSummary(); },
      [this, &cluster](const Result<wire::Envelope::Reader>& answer) {
        if (!answer) return end_reading(cluster, fail(answer.error()));
        cluster.has_log = answer->getSummary().getHasLog();
        cluster.has_log ? read_page(cluster) : read_whole_list(cluster);
      });
}

void Clusters::read_page(Cluster& cluster) {
  calls_.call(
      cluster.membership, page_timeout(),
      [&cluster](Message& message) { cluster.catalog.write_position(message->initReadLog()); },
      [this, &cluster, known = all_.size()](const Result<wire::Envelope::Reader>& answer) {
        if (!answer) return end_reading(cluster, fail(answer.error()));
        const wire::LogPage::Reader page = answer->getLogPage();
        cluster.catalog.on_page(page);
        for (const auto entry : page.getEntries()) {
          for (Cluster* other : all_) {
            if (other != &cluster && !entry.hasTitle())
              other->catalog.erase(TitleId{entry.getId()});
          }
        }
        if (page.getHasMore()) return read_page(cluster);
        end_reading(cluster, page.getClusters() > known ? fail(lack_of_map()) : Result<>());
      });
}

void Clusters::read_whole_list(Cluster& cluster) {
  calls_.call(
      cluster.membership, page_timeout(), [](Message& message) { message->setListTitles(); },
      [this, &cluster](const Result<wire::Envelope::Reader>& answer) {
        if (answer) cluster.catalog.on_list(answer->getTitles());
        end_reading(cluster, answer ? Result<>() : fail(answer.error()));
      });
}

void Clusters::end_reading(Cluster& cluster, const Result<>& outcome) {
  const std::vector<Cluster::OnCaughtUp> waiting = std::exchange(cluster.reading_for, {});
  begin_reading(cluster);
  for (const Cluster::OnCaughtUp& on_caught_up : waiting)
    on_caught_up(outcome.map_error([&](const Error& error) { return blame(cluster, error); }));
}

// One lost cluster must not hold up the others' answers for long.
Duration Clusters::page_timeout() const {
  return are_several() ? 1s : kCallTimeout;
}

}  // namespace nadcast
