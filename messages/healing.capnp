# Repair, restriping and replication, which the file manager orders of a network node.
@0xdcf859ab54e71f1f;

using Cxx = import "/capnp/c++.capnp";
using Catalog = import "catalog.capnp";
using import "titles.capnp".PutBegun;
using import "refusal.capnp".Refusal;
$Cxx.namespace("nadcast::wire");

struct Heal @0xb4dce5de5ddeec6b {
  # File manager to a network node, which does the work in the disks' slack. If lost, heartbeats do
  # not list the job, and another is begun.

  job @0 :UInt64;
  title @1 :Catalog.Title;

  union {
    repair @2 :Text;
    # Writes this disk's bad shards anew.

    restripe @3 :PutBegun;
    # Writes a copy under another layout, and enters it like a put.

    replicate @4 :Text;
    # The same, in the cluster of this file manager.

    replace @5 :Replacement;
    # Writes the shards of one member of the ring to another disk, under the same id.
  }
  struct Replacement {
    position @0 :UInt32;
    disk @1 :Text;
  }
}

struct HealProgress @0xbdeec94bb9916d22 {
  job @0 :UInt64;
  stripesDone @1 :UInt32;
  stripes @2 :UInt32;
}

struct HealEnded @0xf2280e1d490a1b28 {
  # If lost, heartbeats no longer list the job.

  job @0 :UInt64;

  refusal @1 :Refusal;
  # Absent on success.

  unreadable @2 :Bool;
  # It was the title that could not be read.
}

struct ListBadShards @0x95f77c1763979375 {
  title @0 :UInt64;
}

struct ReleaseRevisions {
  # The file manager's call to a network node, before a disk that has left a ring frees its shards.
  # Answered by `done` once nothing there reads the title by an earlier revision.

  title @0 :UInt64;
  revision @1 :UInt32;
}
