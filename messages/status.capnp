# What the file manager tells a gateway of its cluster.
@0xedb86c1d4d5f767e;

using Cxx = import "/capnp/c++.capnp";
using import "admission.capnp".Demand;
using import "map.capnp".MapVersion;
using import "membership.capnp".DiskReport;
using import "membership.capnp".NetworkMemory;
$Cxx.namespace("nadcast::wire");

struct Status @0x9aae0406ed94c659 {
  epoch @0 :UInt64;

  problem @1 :Text;
  # Why the cluster cannot serve; empty if it can.

  actors @2 :List(Actor);
  struct Actor {
    name @0 :Text;
    up @1 :Bool;
    processId @2 :UInt32;
    disk @3 :DiskReport;

    titles @4 :UInt32;
    # That have shards on this disk, with old copies that are still being read.

    load @5 :UInt32;
    # A network node's viewers, downloads and puts.

    standing @6 :Standing;
    enum Standing {
      in @0;
      joining @1;  # A disk that does not vote yet.
      out @2;  # It has been down for "rebuild_after_s".
      retiring @3;
      retired @4;  # Nothing depends on it any more.
    }
    isVoter @7 :Bool;
    isActive @8 :Bool;  # Of a file manager.
    version @9 :Text;

    hasOtherFile @10 :Bool;
    # Its file lists other nodes than the one that was last applied. It goes by the map all the same.

    problem @11 :Text;
    # What keeps it from working with the others.

    memory @12 :NetworkMemory;
  }

  streams @3 :List(Stream);
  struct Stream {
    title @0 :Text;
    networkNodes @1 :List(Text);
    positionUs @2 :UInt64;
    viewers @3 :UInt32;

    source @4 :Source;
    enum Source {
      disk @0;
      catchup @1;
      cache @2;
    }

    intervalUs @5 :UInt64;
    # How far it is behind its leader.

    demand @6 :Demand;

    id @7 :UInt64;
    leader @8 :UInt64;  # 0 unless it follows one.

    disk @9 :Text;
    # Whose turn it is in this round.
  }

  waiting @4 :UInt32;
  titles @5 :UInt32;

  atRisk @6 :List(Risk);
  # Titles with less than their full redundancy; the worst, if there are many.
  struct Risk {
    title @0 :Text;
    parityShards @1 :UInt8;
    disksDown @2 :List(Text);
    disksDamaged @3 :List(Text);

    problem @4 :Text;
    # Why its last repair failed.

    unreadable @5 :Bool;
    # More than R of its disks are down, or a repair found a stripe that cannot be rebuilt.
  }

  titlesAtRisk @7 :UInt32;

  titlesToMove @8 :UInt32;
  moveProblem @9 :Text;

  jobs @10 :List(Job);
  struct Job {
    title @0 :Text;
    node @1 :Text;
    disk @2 :Text;  # Of a repair or a replacement: the one that is written to.
    stripesDone @3 :UInt32;
    stripes @4 :UInt32;
    manager @5 :Text;  # Only of a replication.
    replaces @6 :Text;  # Only of a replacement.
  }

  replicas @11 :UInt32;
  # Among `titles`.

  renditions @21 :UInt32;
  # With their replicas. They are not among `titles`.

  replications @12 :List(Job);
  titlesUnreadable @13 :UInt32;

  scannedBytes @14 :UInt64;
  scanReadBytes @15 :UInt64;

  victimizations @16 :List(Victimization);
  # The last few, oldest first.
  struct Victimization {
    number @0 :UInt64;  # Counts from 1 in each epoch.
    ageUs @1 :UInt64;

    victim @2 :Party;
    newcomer @3 :Party;
    struct Party {
      stream @0 :UInt64;
      title @1 :Text;
      intervalUs @2 :UInt64;  # Which the victim lost, or the newcomer got.
    }
  }

  mapVersion @17 :MapVersion;
  tombstones @18 :UInt64;

  coordination @19 :Text;
  # The mode, named as in the configuration. Empty from a release that does not say.

  directClients @20 :UInt32;
  # That read from the disks without a network node.
}
