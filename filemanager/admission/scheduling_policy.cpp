#include "filemanager/admission/scheduling_policy.hpp"

#include <fmt/format.h>

#include <map>
#include <ranges>

namespace nadcast {

const std::map<std::string, std::unique_ptr<SchedulingPolicy> (*)()> kPolicies{
    {"adaptive", make_policy<class AdaptivePolicy>},
    {"integrated", make_policy<class IntegratedPolicy>},
    {"largest-batch", make_policy<class LargestBatchPolicy>},
};

Result<std::unique_ptr<SchedulingPolicy>> policy_named(const std::string& name) {
  if (const auto found = kPolicies.find(name); found != kPolicies.end()) return found->second();
  return fail(Cause::INVALID, fmt::format(R"("scheduler" must be one of {}, not "{}")",
                                          fmt::join(std::views::keys(kPolicies), ", "), name));
}

}  // namespace nadcast
