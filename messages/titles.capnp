# Finding and putting titles at the file manager, and its keeping of the catalog on the disks.
@0xfe7a9f9e6a6f8359;

using Cxx = import "/capnp/c++.capnp";
using Catalog = import "catalog.capnp";
using import "clusters.capnp".NameClaim;
$Cxx.namespace("nadcast::wire");

struct FindTitle @0xced0a65f779ed990 {
  union {
    name @0 :Text;
    origin @1 :UInt64;
  }

  purpose @2 :Purpose;
  enum Purpose {
    other @0;
    watch @1;
    put @2;
  }
  startUs @3 :UInt64;

  claim @4 :NameClaim;
  # From another cluster's file manager, which holds the name for a put. The receiver counts the name
  # as that cluster's, and answers once most of its disks have shown that they still obey it.
}

struct Found @0x9880c24cc9017b42 {
  title @0 :Catalog.Title;
  # Absent if there is none.

  networkNodes @1 :List(Load);
  # Those that are up, for the gateway to choose from.
  struct Load {
    name @0 :Text;
    load @1 :UInt32;
    isFull @2 :Bool;  # As in `NetworkMemory`.
  }

  clusterUs @2 :Int64;
  # The time, for the grant of a put.

  isUnfit @3 :Bool;
  # Too many disks are down or damaged to read the title; or to put one, down, failing or nearly full.

  spare @4 :Int32;
  canShare @5 :Bool;
  # To watch: how many more streams of the title would fit, less the viewers who wait; and whether
  # this viewer could join a batch or follow a stream. To put, `spare` is the MiB that the fullest
  # disk has left, rounded up.

  allotted @6 :UInt32;
  isBeingPut @7 :Bool;
  # To put: how many titles the cluster has been given, and whether a put holds this name.

  securesNames @8 :Bool;
  # To put: this file manager makes sure by itself that no other cluster has the name. Those of
  # the first release do not.

  vouchesFor @9 :List(Text);
  # To a claim, or if there is no such title: the other clusters that are known not to have the name.

  clusters @10 :UInt16;
  # How many are founded. A gateway that knows fewer has yet to get the map, and has not asked all.

  direct @11 :DirectAccess;
  # Only for a direct client.
  struct DirectAccess {
    capability @0 :Text;
    # For this cluster's copy of the title. It expires when the one that came with the call does.

    nodes @1 :List(Node);
    # Those that hold the title's disks.
    struct Node {
      url @0 :Text;
      disks @1 :List(Text);
    }
  }

  renditions @12 :List(Rendition);
  # Those of the title that this cluster has, the largest first. A direct client is told of none.
  struct Rendition {
    origin @0 :UInt64;
    height @1 :UInt16;
    sizeBytes @2 :UInt64;
  }

  puttingNode @13 :Text;
  # With `isBeingPut`: the network node that has that put, if it is known.
}

struct RenameTitle @0xb3c95e7a1f64d2c8 {
  # To the cluster that the title was put in. Answered by `done` once the new name is durable.

  request @0 :UInt64;  # As in `beginPut`.
  origin @1 :UInt64;

  namedAt @2 :UInt64;
  # As the caller found it, so that a call that comes late cannot undo a later renaming.

  name @3 :Text;
}

struct BeginPut @0xc656002a25fabfa4 {
  # Holds the name for as long as the network node's heartbeats list the put. Where there are several
  # clusters, it is answered once the name is known to be free in all.

  request @0 :UInt64;
  # Random, and the same when the call is repeated.

  name @1 :Text;

  replicaOf @2 :Catalog.Title;
  # From a network node of another cluster, which keeps the name by repeating the call. Answered by
  # `done` if the title is here already.

  wish @3 :LayoutWish;
}

struct LayoutWish @0xe3877deaf99eddf0 {
  # What a put asks of its layout. What it leaves out is the file manager's choice.

  isFile @0 :Bool;
  bytes @1 :Int64 = -1;
  dataShards @2 :Int16 = -1;
  parityShards @3 :Int16 = -1;
  groupSize @4 :Int32 = -1;
  disks @5 :List(Text);

  tree @6 :Int8 = -1;
  # The place of its name in: auto, tbt, ptbt, seq.

  isRecording @7 :Bool;

  resumes @8 :Bool;
  # If a resumable recording has the name, this put continues it. Otherwise it begins one.

  renditionOf @9 :UInt64;
  replaces @10 :UInt64;
  # As in `Title`.
}

struct PutBegun @0xe862ab104451bf38 {
  title @0 :UInt64;
  # The file manager's choice, so that no other can have seen it begin and then give it up.

  layout @1 :Catalog.Layout;

  scanLevels @2 :List(UInt8);
  # Those to be stored.

  isNameSecured @3 :Bool;
  # As `securesNames` in `found`.

  serial @4 :UInt64;
  # When it began. By this it is refused if it was given up and even its tombstone is gone.

  resumed @5 :Catalog.Title;
  # The recording that it is to copy and continue. That takes no more revisions meanwhile.
}

struct StoreEntries @0xc0750846ba0f6cca {
  # One at a time to each disk, repeated until acknowledged. A tombstone frees the title's shards.

  epoch @0 :UInt64;
  entries @1 :List(Catalog.CatalogEntry);

  sequence @2 :UInt64;
  life @3 :UInt64;
  # Unless these are 0, the disk ignores one that has been overtaken, or that was for another life.

  forget @4 :List(UInt64);
  # Entries that it need not keep any longer.

  horizon @5 :Catalog.Horizon;
  # Stored with the rest. Absent while a node of the first release is heard.
}

struct EntriesStored @0xf9de4cf2762f49f0 {
  # These are on stable storage.

  titles @0 :List(UInt64);
  tombstones @1 :List(UInt64);

  revisions @2 :List(UInt32);
  # Of each of `titles`. The disk has that or a later one.

  sequence @3 :UInt64;
}
