// Figures 10 to 12: the integrated policy's ratios, and the criteria of MOS.
#include <fmt/format.h>

#include <algorithm>

#include "lab/reproduce/sarhan_das/figures.hpp"
#include "lab/reproduce/sarhan_das/plots.hpp"

namespace nadcast::reproduce::sarhan_das {
namespace {

struct Criterion {
  const char* name;
  const char* mos;
};

constexpr std::array kCriteria{Criterion{"SIF", "sif"}, Criterion{"MPF", "mpf"},
                               Criterion{"MOS 1", "mos1"}, Criterion{"MOS 2", "mos2"},
                               Criterion{"FCFS", "fcfs"}};

constexpr const char* kSettingsMethod =
    "The paper compares three settings of λ and RCR without giving them in its text. Ours are "
    "Table 3's, one with a smaller RCR, and one with a heavier load (λ is in requests a second). "
    "Above zero, a criterion does better than MQL.";

const std::array kSettings{Server{}, Server{.request_check_ratio = 0.1},
                           Server{.arrival_rate = 0.625}};

std::string name_of(const Server& setting) {
  return fmt::format("λ {}, RCR {}", setting.arrival_rate, setting.request_check_ratio);
}

using Comparison = Estimate (Meter::*)(const Server& from, const Server& to) const;

// Compares criteria on one measure.
class Contest {
 public:
  Contest(const Bench& bench, Comparison better) : meter_(bench), better_(better) {}

  Estimate lead(const Server& setting, const char* mos, const char* over = "mql") const {
    return (meter_.*better_)(setting.with(&Server::mos, over), setting.with(&Server::mos, mos));
  }

  Estimate best_lead_of_mos() const {
    std::vector<Estimate> leads;
    for (const Server& setting : kSettings)
      leads.insert(leads.end(), {lead(setting, "mos1"), lead(setting, "mos2")});
    return std::ranges::max(leads, {}, &Estimate::value);
  }

  Plot plot(std::string y_label) const {
    Plot result{"Criterion", std::move(y_label)};
    for (const Server& setting : kSettings) {
      Series& series = result.series.emplace_back(name_of(setting));
      for (const Criterion& criterion : kCriteria) {
        series.samples.push_back(
            {static_cast<double>(series.samples.size()), lead(setting, criterion.mos)});
      }
    }
    for (const Criterion& criterion : kCriteria) result.categories.emplace_back(criterion.name);
    return result;
  }

 private:
  Meter meter_;
  Comparison better_;
};

std::string at(const Server& setting, std::string_view what) {
  return fmt::format("{}, at {}", what, name_of(setting));
}

}  // namespace

Figure tunable_ratios(const Bench& bench) {
  const Meter meter(bench);
  const Axis vr = vary("Victimization ratio, VR", &Server::victimization_ratio,
                       {0, 0.3, 0.5, 0.7, kEagerVictimization});
  const Axis rcr =
      vary("Request check ratio, RCR", &Server::request_check_ratio, {0.1, 0.3, 0.5, 0.7, 1});
  const Axis dsr =
      vary("Delay service ratio, DSR", &Server::delay_service_ratio, {0.1, 0.3, 0.5, 0.7, 0.9});
  return {.title = "VR, RCR and DSR",
          .method = "Each ratio varies alone, with the other two at Table 3's values.",
          .plots = {plot(meter, vr, kViewers, "(a) Viewers by VR"),
                    plot(meter, rcr, kViewers, "(b) Viewers by RCR"),
                    plot(meter, dsr, kViewers, "(c) Viewers by DSR"),
                    plot(meter, dsr, kWait, "(c) Wait by DSR")},
          .claims = {stated_above({"More viewers at VR 0.99 than at 0",
                                   meter.more_viewers(vr.first(), vr.last())}),
                     stated_above({"More viewers at RCR 1 than at 0.1",
                                   meter.more_viewers(rcr.first(), rcr.last())}),
                     stated_about({"More viewers at DSR 0.9 than at 0.1",
                                   meter.more_viewers(dsr.first(), dsr.last())},
                                  5.3, 0.05),
                     stated_about({"Longer wait at DSR 0.9 than at 0.1",
                                   -1 * meter.shorter_wait(dsr.first(), dsr.last())},
                                  40)},
          .findings = {{"More viewers at VR 0.99 than at 0.7, which the paper calls slight",
                        meter.more_viewers({}, vr.last())}}};
}

Figure viewers_by_criterion(const Bench& bench) {
  const Contest viewers(bench, &Meter::more_viewers);
  Figure figure{
      .title = "Viewers by scheduling criterion",
      .method = kSettingsMethod,
      .plots = {viewers.plot("More viewers than with MQL (%)")},
      .claims = {stated_about(
          {"More viewers with MOS 1 or 2 than with MQL, at best", viewers.best_lead_of_mos()}, 4)}};
  for (const Server& setting : kSettings) {
    figure.claims.insert(figure.claims.end(),
                         {stated_between({at(setting, "Fewer viewers with FCFS than with MQL"),
                                          -1 * viewers.lead(setting, "fcfs")},
                                         25, 40),
                          stated_above({at(setting, "More viewers with MOS 1 than with MQL"),
                                        viewers.lead(setting, "mos1")})});
  }
  return figure;
}

Figure wait_by_criterion(const Bench& bench) {
  const Contest wait(bench, &Meter::shorter_wait);
  Figure figure{.title = "Waiting time by scheduling criterion",
                .method = kSettingsMethod,
                .plots = {wait.plot("Shorter wait than with MQL (%)")},
                .claims = {stated_between({"Shorter wait with MOS 1 or 2 than with MQL, at best",
                                           wait.best_lead_of_mos()},
                                          20, 65)}};
  for (const Server& setting : kSettings) {
    figure.claims.insert(figure.claims.end(),
                         {stated_between({at(setting, "Longer wait with FCFS than with MQL"),
                                          -1 * wait.lead(setting, "fcfs")},
                                         120, 150),
                          stated_above({at(setting, "Shorter wait with SIF than with MQL"),
                                        wait.lead(setting, "sif")}),
                          stated_above({at(setting, "Shorter wait with MOS 2 than with MQL"),
                                        wait.lead(setting, "mos2")}),
                          stated_above({at(setting, "Shorter wait with MOS 2 than with MOS 1"),
                                        wait.lead(setting, "mos2", "mos1")})});
  }
  return figure;
}

}  // namespace nadcast::reproduce::sarhan_das
