// Carries out the plan's faults and retirements, and watches how the processes take them.
#pragma once

#include "lab/chaos/trial.hpp"

namespace nadcast::chaos {

class Saboteur {
 public:
  explicit Saboteur(Trial& trial);

  // Schedules all of them. The trial has begun.
  void start();

 private:
  bool exceeds_parity(const Fault& fault) const;
  void strike(const Fault& fault);
  void arm(const Fault& fault);
  void on_struck(const Fault& fault);
  void retire(const Retirement& retirement);
  void watch_repairs();
  void on_failure(const std::string& actor, const std::runtime_error& error);
  Duration admission_limit(Time restarted) const;
  void probe_admission(Time restarted);
  void judge_admission(Time restarted);

  Trial& trial_;
  Time last_destruction_{};
  Time last_admitted_{};  // The latest restart after which a probe has got through.
  std::string last_refusal_;
};

}  // namespace nadcast::chaos
