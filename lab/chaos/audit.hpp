// What must be true once all faults are healed.
#pragma once

#include "lab/chaos/ledger_watch.hpp"
#include "lab/chaos/library.hpp"

namespace nadcast::chaos {

// Reads the media themselves, behind the roles' backs. Empty if every shard has its checksum and
// every stripe of a title that the disks have entered has all its shards.
std::string flaw_in_shards(SimCluster& cluster);

// By the disks' indexes: whether the others hold M shards of every stripe.
bool is_all_readable_without(SimCluster& cluster, const ActorSet& disks);

// Lets time pass until the cluster is sound and idle, or has had long enough. Users have gone.
// False if it did not heal.
bool await_convergence(Trial& trial, const LedgerWatch& ledgers);

// Every title must survive a power cut and R dead disks, fail clearly without more, and return.
void prove_titles(Trial& trial, Library& library);

}  // namespace nadcast::chaos
