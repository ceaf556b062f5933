// The states that chaos is meant to reach, and that few seeds do. A long run that misses one has
// not tested it. docs/faults.md says what each is.
#pragma once

#include "lab/chaos/trial.hpp"

namespace nadcast::chaos {

inline constexpr std::array<std::string_view, 20> kRareStates{"abort",
                                                              "commit_without_all_disks",
                                                              "damaged_shard_sent",
                                                              "denial",
                                                              "disk_out",
                                                              "failover",
                                                              "fault_triggered",
                                                              "hand_over_missed",
                                                              "jump_refused",
                                                              "kept_on_smaller_rendition",
                                                              "manager_fenced",
                                                              "rebooking",
                                                              "replacement",
                                                              "stream_lost",
                                                              "streams_sent_again",
                                                              "victimization",
                                                              "viewer_reset",
                                                              "viewer_slow",
                                                              "viewer_vanished",
                                                              "wait_at_network_node"};

// The states with a count of 0, if so many seeds should have reached each.
std::vector<std::string> never_reached(const std::map<std::string, uint64_t>& counts,
                                       uint64_t seeds);

void note_rare_states(Trial& trial, const SentMessage& sent);
// Of a trace that has the decisions.
void note_rare_states(Trial& trial, const Trace& trace);

}  // namespace nadcast::chaos
