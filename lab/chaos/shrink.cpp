#include "lab/chaos/shrink.hpp"

namespace nadcast::chaos {
namespace {

// Tries the plan without all of the list, then without each half, each quarter and so on. True if
// anything could go.
template <class ListOf>
bool thin_out(Plan& plan, const ListOf& list_of, const std::function<bool(const Plan&)>& fails) {
  const ptrdiff_t before = std::ssize(list_of(plan));
  for (ptrdiff_t chunk = before; chunk > 0; chunk /= 2) {
    for (ptrdiff_t first = 0; first < std::ssize(list_of(plan));) {
      Plan smaller = plan;
      auto& list = list_of(smaller);
      list.erase(list.begin() + first, list.begin() + std::min(first + chunk, std::ssize(list)));
      smaller.drop_idle_joiners();
      fails(smaller) ? void(plan = std::move(smaller)) : void(first += chunk);
    }
  }
  return std::ssize(list_of(plan)) < before;
}

}  // namespace

Plan shrink(Plan plan, const std::function<bool(const Plan&)>& fails, size_t most_trials) {
  size_t trials = 0;
  const std::function within_bounds = [&](const Plan& candidate) {
    return ++trials <= most_trials && fails(candidate);
  };
  for (bool has_shrunk = true; has_shrunk;) {
    has_shrunk = thin_out(plan, std::mem_fn(&Plan::faults), within_bounds);
    has_shrunk |= thin_out(plan, std::mem_fn(&Plan::errands), within_bounds);
    has_shrunk |= thin_out(plan, std::mem_fn(&Plan::retirements), within_bounds);
    has_shrunk |= thin_out(plan, std::mem_fn(&Plan::changes), within_bounds);
    has_shrunk |= thin_out(plan, std::mem_fn(&Plan::viewers), within_bounds);
    for (size_t i = 0; i < plan.viewers.size(); ++i)
      has_shrunk |=
          thin_out(plan, [i](Plan& one) -> auto& { return one.viewers[i].actions; }, within_bounds);
  }
  return plan;
}

}  // namespace nadcast::chaos
