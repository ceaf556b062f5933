# Membership: heartbeats to the file manager, the cluster's time, and which file manager disks obey.
@0xde2949fb891328e2;

using Cxx = import "/capnp/c++.capnp";
using import "healing.capnp".HealProgress;
using import "admission.capnp".StreamOrder;
using import "catalog.capnp".Horizon;
using import "map.capnp".MapVersion;
using import "ring.capnp".RingReport;
$Cxx.namespace("nadcast::wire");

struct Heartbeat @0x87ac0b7728420494 {
  # Every actor to the file manager, periodically. It carries the sender's whole soft state, or a
  # digest of it, and so repairs whatever other messages were lost. Four missed mean "down".
  # A disk that has a `seat` leaves most of them out, as its successor watches it.

  processId @0 :UInt32;

  sentUs @1 :Int64;
  # On the sender's own monotonic clock.

  clusterUs @2 :Int64;
  # The sender's idea of cluster time, 0 if it has none. A new file manager carries on from it.

  union {
    gateway @3 :Void;
    network @4 :NetworkReport;
    disk @5 :DiskReport;
    manager @8 :Void;  # A standby, or the file manager of another cluster.
  }

  level @6 :UInt16;
  # The sender's `featureLevel`. Nothing is asked of an actor that its level does not know.

  startedUs @7 :Int64;
  # When the sender began, on its own clock. It changes with a restart.

  mapId @9 :UInt64;
  # Of the map that the sender last had from this cluster, or else of its file.

  addressDigest @10 :UInt32;
  # Of its own control address. A node that another has replaced under its name is ignored by this.

  isSeeking @11 :Bool;
  # It does not know which file manager is active, and sends this to all.

  identity @12 :Identity;
  # Only in some heartbeats.
  struct Identity {
    version @0 :Text;

    fileDigest @1 :UInt64;
    # Of the nodes in its configuration file. 0 if it joined without one.

    settingsDigest @2 :UInt64;
    # Of the settings that all nodes must share.

    host @3 :Text;
    port @4 :UInt16;
    # Its control address.
  }
}

struct NetworkReport @0xce5127ceb57c4fc1 {
  tickets @0 :List(Ticket);
  # This renews their leases, and tells a new file manager who watches which stream. If `isBrief`,
  # only those that wait are listed, and the leases of all are renewed.

  struct Ticket {
    id @0 :UInt64;
    stream @1 :UInt64;  # 0 while it waits.
    viewer @2 :UInt64;  # As in `requestStream`.
  }

  puts @1 :List(UInt64);
  # Titles being stored. This renews their leases.

  load @2 :UInt32;
  # Viewers, downloads and puts.

  healing @3 :List(HealProgress);

  scannedBytes @4 :UInt64;
  scanReadBytes @5 :UInt64;
  # Of the frames that fast scans have shown, and of the shards that were read for them.

  unusedTickets @6 :List(UInt64);
  # Their players were admitted, and have not begun to play. They give way to viewers who wait.

  isBrief @7 :Bool;
  unlistedTickets @8 :UInt32;

  ticketDigest @9 :UInt64;
  # Of the tickets that have a stream. If the file manager expects another, it sends `listTickets`.

  memory @10 :NetworkMemory;
}

struct NetworkMemory {
  # A network node's memory for its viewers' video.

  limitBytes @0 :UInt64;  # 0 if there is none.
  bookedBytes @1 :UInt64;
  heldBytes @2 :UInt64;  # In their windows now.

  waiting @3 :UInt32;
  # Newcomers who wait for memory, or for the node to catch up.

  isFull @4 :Bool;
  # Another newcomer would probably wait too.
}

struct DiskReport @0xdd406259abceccb9 {
  life @0 :UInt64;
  # Random at each start of the disk. A new life has forgotten its streams.

  claim @1 :Claim;
  # The highest that the disk has accepted.

  streamDigest @2 :UInt64;
  # Of the streams it carries. If the file manager expects another, it sends them all again.

  accessUs @3 :UInt32;
  bytesPerSecond @4 :UInt64;
  # What a read costs on this disk.

  usedBytes @5 :UInt64;
  capacityBytes @6 :UInt64;
  deviceBytesRead @7 :UInt64;
  guaranteedReads @8 :UInt64;
  bestEffortReads @9 :UInt64;

  lateReads @10 :UInt64;
  # Guaranteed reads that ended after their deadline.

  damagedReads @11 :UInt64;

  cacheBytes @12 :UInt64;
  # In memory now.

  cacheBytesServed @13 :UInt64;

  cacheMisses @14 :UInt64;
  # Units of cached streams that were not in memory in their round.

  streams @15 :UInt32;
  reservations @16 :UInt32;

  bookedUs @17 :UInt32;
  cacheBookedBytes @18 :UInt64;
  # The most that its ledger has promised in any round.

  degradedReads @19 :UInt64;
  # Of parity, for viewers and downloads.

  scrubbedBytes @20 :UInt64;
  repairedShards @21 :UInt64;

  unaudited @22 :UInt32;
  # Titles of which it has yet to find out whether it has every shard.

  damagedTitles @23 :UInt32;
  damage @24 :List(Damage);
  # If there are many, each heartbeat lists the next few.
  struct Damage {
    title @0 :UInt64;
    shards @1 :UInt32;
  }

  badShards @25 :UInt64;
  # Missing or unreadable, of all titles.

  slow @26 :Bool;

  refusesWrites @27 :Bool;
  # A write has lately failed, for lack of space or otherwise.

  clusterBytes @28 :UInt32;
  # Unless it is 0, a read costs `accessUs` for each so many bytes.

  busyUs @29 :UInt64;
  streamsUs @30 :UInt64;
  # How long the arm has worked: in all, and for streams, ahead of their rounds or in them.

  writeAccessUs @31 :UInt32;
  scanBytesPerSecond @32 :UInt64;
  cycleOverheadUs @33 :UInt32;
  # Where the disk places by geometry: what a recording's write and a scan level's bytes cost, and
  # the moves from zone to zone in each round. 0 means no different from a read.

  lateWrites @34 :UInt64;
  # Pieces of recordings that were written after the round that was booked for them.

  queuedGuaranteed @35 :UInt32;
  queuedBestEffort @36 :UInt32;
  # Reads and writes that wait for the arm now.

  claimIsChecked @37 :Bool;
  # A checksum vouches for `claim`. Otherwise it was read from an index that may have changed it.

  indexDamaged @38 :Bool;
  # In this life it has found damage in its index, and has dropped what it could not trust.

  mapVersion @39 :MapVersion;
  # Of the map that it has stored, if any.

  ring @40 :RingReport;

  unfinished @41 :List(UInt64);
  # A few titles of which it has long had shards but no entry. A write can come later than the
  # tombstone of its title is kept.
}

struct Pulse @0xac1c518ed7e5eefc {
  # The file manager's reply to a heartbeat whose cluster time is off, to align the sender's rounds.

  echoUs @0 :Int64;
  clusterUs @1 :Int64;
}

struct Pong @0xa30ee0406827af32 {
  slow @0 :Bool;
  # The device is taking much longer than admission counts on. Others are better asked.
}

struct Claim @0xd4c2b19de705ca2a {
  # File manager to disk, repeated until the inventory arrives. The disk stores it durably, and from
  # then on ignores lower epochs. A file manager acts once a majority of disks has accepted its claim.

  epoch @0 :UInt64;

  manager @1 :UInt64;
  # Random at each start of a file manager, so that two cannot share an epoch. The highest 16
  # bits are a hash of its name, by which a disk that has restarted knows who may hold its lease.

  cluster @2 :UInt64;
  # Random, from the cluster's first start. A disk that holds anything refuses any other, or its
  # catalog would be merged into a stranger's. 0 in the report of a disk that may join any.

  knownIds @3 :List(UInt64);
  # Only to a disk that names another cluster in a claim that is not checked: ids of this cluster's
  # file managers and titles. A disk that has one of them is no stranger, but has a damaged claim.

  takesPages @4 :Bool;
  # The inventory may stop short of the last entry.
}

const maxEpochLead @0xe1313fe9f9540cfc :UInt64 = 1048576;
# An epoch that is not checked, and further than this ahead of every other disk's, is taken for
# damage. The file manager ignores it, and the disk gives it up.

struct Inventory @0xfb6db03bc21dc31c {
  # A disk's answer to a claim that it accepted, or to `listEntries`. Only the first has more than
  # the entries.

  epoch @0 :UInt64;
  life @1 :UInt64;
  titles @2 :List(UInt64);
  tombstones @3 :List(UInt64);

  unfinished @4 :List(UInt64);
  # Titles of which the disk has shards but no entry.

  streams @5 :List(StreamOrder);

  revisions @6 :List(UInt32);
  # Of each of `titles`.

  clusterUs @7 :Int64;
  # 0 if the disk does not know the time. Unlike a heartbeat, this cannot be older than the claim.

  mapVersion @8 :MapVersion;
  horizon @9 :Horizon;

  firstId @10 :UInt64;
  nextId @11 :UInt64;
  # It lists the entries from the one id up to the other, in rising order. The last page has 0.

  newsEpoch @12 :UInt64;
  newsEdition @13 :UInt64;
  # Of the last `news` that `streams` reflects, or 0.
}

struct ListEntries {
  # File manager to disk, repeated until `inventoryPage` arrives.

  epoch @0 :UInt64;
  firstId @1 :UInt64;
}
