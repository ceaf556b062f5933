# The cluster map: which nodes there are, and which disks vote. `ClusterMap` is part of the stored
# format: fields may be added, never renumbered, retyped or given another meaning.
@0xc7d1a5e39b62f840;

using Cxx = import "/capnp/c++.capnp";
$Cxx.namespace("nadcast::wire");

struct MapVersion {
  # Maps are ordered by `epoch`, and then by `number`. In one that was never stored, `epoch` is 0.

  epoch @0 :UInt64;
  # Of the file manager that wrote it.

  number @1 :UInt64;
  # Rises with each change.
}

struct ClusterMap {
  # The active file manager sends it after each change, and to anyone whose heartbeat names another.
  # A disk stores it and then sends a heartbeat. It holds once a majority of its voters has it.

  version @0 :MapVersion;

  cluster @1 :Text;
  clusterId @2 :UInt64;
  # Whose map it is. The id is as in a claim.

  nodes @3 :List(Node);
  # Of all clusters. Those of the others are copied from their maps.
  struct Node {
    name @0 :Text;
    role @1 :Role;
    enum Role {
      gateway @0;
      filemanager @1;
      network @2;
      nad @3;
      storage @4;
    }
    cluster @2 :Text;
    domain @3 :Text;
    controlHost @4 :Text;
    controlPort @5 :UInt16;
    httpHost @6 :Text;
    httpPort @7 :UInt16;
    advertise @8 :Text;
    disks @9 :List(Disk);
  }
  struct Disk {
    name @0 :Text;
    path @1 :Text;
  }

  clusters @4 :List(Text);
  # Those that may give out names, oldest first. The first has the last word on this list, and on
  # the gateways.

  retired @5 :List(Text);
  # Disks, and nodes without disks, that are to be emptied or drained.

  out @6 :List(Text);
  # Those of this cluster that have been down for "rebuild_after_s".

  voters @7 :List(Text);
  # From one stored map to the next, at most one comes or goes.

  fileNodes @8 :List(Node);
  fileRetired @9 :List(Text);
  # The configuration file, as it was last applied. Only what changes in it changes the map.

  filesSeen @10 :List(FileSeen);
  struct FileSeen {
    # A file manager applies its file only if that is no longer this one.
    manager @0 :Text;
    digest @1 :UInt64;
  }

  droppedClusters @11 :List(Text);
  # In the first cluster's map. Their nodes may not join again, as they could revive titles.
}

struct ChangeMap {
  # A call to the file manager, answered by `map` once the change holds. All but `file` are a
  # gateway's.

  union {
    join @0 :ClusterMap.Node;
    # A new node, or the new addresses of one that is down.

    retire @1 :List(Text);
    keep @2 :List(Text);  # Takes a retirement back.

    file @3 :ClusterMap;
    # The seed of a standby whose file has been edited. It repeats this until the map has the edit.

    dropCluster @4 :Text;
    # To the first cluster: all nodes of that one leave the map at once.
  }
}

struct Lease {
  # From a file manager, once a heartbeat: to the disks and the standbys if there are any standbys,
  # and to whoever does not seem to know it. A disk that obeys the sender answers `leaseGranted`.

  epoch @0 :UInt64;
  manager @1 :UInt64;
  # As in its claim. `epoch` is 0 while it is still looking for its voters.

  sentUs @2 :Int64;

  isHeld @3 :Bool;
  # It is the active file manager. The receiver turns to it, and a rival stands by.

  host @4 :Text;
  port @5 :UInt16;
  # Its control address, for a receiver whose map is behind.

  cluster @6 :Text;

  logEnd @7 :UInt64;
  # Of its catalog. A standby that is elsewhere reads on.
}
