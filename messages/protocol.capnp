# Every message between roles. Any of them may be lost, repeated or late; each says what then.
#
# A message is one ZeroMQ frame that holds an Envelope. `write` and `shard` are followed by a second
# frame with the shard's bytes, so that those are never copied into or out of a message.
#
# Fields and messages may be added, and receivers ignore those they do not know.
@0xe92c5a17b84d6f03;

using Cxx = import "/capnp/c++.capnp";
using Catalog = import "catalog.capnp";
$Cxx.namespace("nadcast::wire");

const protocolVersion :UInt16 = 1;

struct Envelope {
  version @0 :UInt16;
  # Rises only for a change that older receivers would misread. They drop such messages.

  from @1 :Text;
  to @2 :Text;
  # Actors' names: a disk's for a disk, otherwise the node's.

  call @3 :UInt64;
  # Pairs a call with its answer. The caller repeats a call until it is answered, so every call is
  # idempotent. `refused` can answer any of them.

  union {
    # Membership
    ping @4 :Void;  # Network node to disk, when a read is slow: is anyone there?
    pong @5 :Void;  # The disk's immediate reply. Without it the network node reads around the disk.
    heartbeat @6 :Heartbeat;
    pulse @7 :Pulse;
    claim @8 :Claim;
    inventory @9 :Inventory;

    # The catalog, between the file manager and disks
    fetchEntries @10 :List(UInt64);  # Asks for records that a new file manager lacks.
    entries @11 :List(Catalog.CatalogEntry);  # The answer. Asked again at the next heartbeat.
    storeEntries @12 :StoreEntries;
    entriesStored @13 :EntriesStored;

    # Admission, between the file manager and disks
    reserve @14 :Reserve;
    verdict @15 :Verdict;
    settle @16 :Settle;

    # Streams, between a network node and the file manager
    requestStream @17 :RequestStream;
    streamAdmitted @18 :StreamAdmitted;
    streamRefused @19 :StreamRefused;
    jumpStream @20 :JumpStream;
    endStream @21 :UInt64;  # If lost, the stream ends when heartbeats no longer list it.
    streamLost @22 :UInt64;  # A heartbeat listed a stream that the file manager does not know.

    # Shards, between a network node and disks
    read @23 :Read;
    shard @24 :Shard;
    write @25 :Write;
    written @26 :Written;
    flush @27 :Flush;  # A call, answered by `done`.

    # Calls to the file manager
    findTitle @28 :FindTitle;  # Answered by `found`.
    listTitles @29 :Void;  # Answered by `titles`.
    removeTitle @30 :UInt64;  # Answered by `done`, once the tombstone is durable.
    getStatus @31 :Void;  # Answered by `status`.
    beginPut @32 :BeginPut;  # Answered by `layout`.
    finishPut @33 :Catalog.Title;  # Answered by `done`, once the record is durable.
    abortPut @34 :UInt64;  # Answered by `done`. Also takes back a `finishPut` that went unanswered.

    # Answers
    done @35 :Void;
    refused @36 :Refusal;
    found @37 :Found;
    titles @38 :List(Catalog.Title);
    status @39 :Status;
    layout @40 :Catalog.Layout;

    titleRemoved @41 :UInt64;
    # File manager to network nodes. If lost, they learn of it when they next look the title up.
  }
}

struct Refusal {
  cause @0 :Cause;
  enum Cause {
    unavailable @0;
    invalid @1;
    notFound @2;
    conflict @3;
    noSpace @4;
    notMedia @5;
    tooLarge @6;
    unauthorized @7;
    damaged @8;
  }

  reason @1 :Text;
  # One line, for the user.
}

# ---------------------------------------------------------------------------------------------------
# Membership

struct Heartbeat {
  # Every actor to the file manager, periodically. It carries the sender's whole soft state, or a
  # digest of it, and so repairs whatever other messages were lost. Four missed mean "down".

  processId @0 :UInt32;

  sentUs @1 :Int64;
  # On the sender's own monotonic clock.

  clusterUs @2 :Int64;
  # The sender's idea of cluster time, 0 if it has none. A new file manager carries on from it.

  union {
    gateway @3 :Void;
    network @4 :NetworkReport;
    disk @5 :DiskReport;
  }
}

struct NetworkReport {
  streams @0 :List(UInt64);
  # Running or asked for. This renews their leases.

  puts @1 :List(UInt64);
  # Titles being stored. This renews their leases.

  load @2 :UInt32;
  # Viewers, downloads and puts.
}

struct DiskReport {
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
}

struct Pulse {
  # The file manager's reply to a heartbeat whose cluster time is off, to align the sender's rounds.

  echoUs @0 :Int64;
  clusterUs @1 :Int64;
}

struct Claim {
  # File manager to disk, repeated until the inventory arrives. The disk stores it durably, and from
  # then on ignores lower epochs. A file manager acts once a majority of disks has accepted its claim.

  epoch @0 :UInt64;

  manager @1 :UInt64;
  # Random at each start of a file manager, so that two cannot share an epoch.

  cluster @2 :UInt64;
  # Random, from the cluster's first start. A disk that holds anything refuses any other, or its
  # catalog would be merged into a stranger's. 0 in the report of a disk that may join any.
}

struct Inventory {
  # A disk's answer to a claim that it accepted.

  epoch @0 :UInt64;
  life @1 :UInt64;
  titles @2 :List(UInt64);
  tombstones @3 :List(UInt64);

  unfinished @4 :List(UInt64);
  # Titles of which the disk has shards but no entry.

  streams @5 :List(StreamOrder);
}

struct StoreEntries {
  # Repeated at each heartbeat until acknowledged. A tombstone frees the title's shards.

  epoch @0 :UInt64;
  entries @1 :List(Catalog.CatalogEntry);
}

struct EntriesStored {
  # These are on stable storage.

  titles @0 :List(UInt64);
  tombstones @1 :List(UInt64);
}

# ---------------------------------------------------------------------------------------------------
# Admission

struct StreamSchedule {
  # Unit `firstUnit` is read in round `firstRound`, and the next unit in each round after it.

  stream @0 :UInt64;
  firstUnit @1 :UInt32;
  firstRound @2 :Int64;
}

struct StreamOrder {
  # One disk's part in a stream.

  schedule @0 :StreamSchedule;
  title @1 :UInt64;

  destination @2 :Text;
  # The network node.

  endUnit @3 :UInt32;
  peakUnitBytes @4 :UInt32;
  dataShards @5 :UInt8;
  ringSize @6 :UInt32;

  lowestUnit @7 :UInt32;
  # The disk holds this unit and every ringSize-th after it.
}

struct Reserve {
  # File manager to each disk of a ring. A granted reservation lapses unless it is settled soon.

  epoch @0 :UInt64;

  sequence @1 :UInt64;
  # Rises with each `reserve` and `settle`. A disk ignores those that have been overtaken.

  streams @2 :List(Request);
  struct Request {
    order @0 :StreamOrder;

    contingency @1 :Bool;
    # For a viewer who seeks or resumes, and may use the capacity that is kept from newcomers.
  }
}

struct Verdict {
  # From the disk's own ledger. A disk that stays silent counts as absent, like one that is down.

  sequence @0 :UInt64;
  # Of the `reserve` that this answers.

  granted @1 :List(UInt64);
  denied @2 :List(UInt64);
}

struct Settle {
  # Ends transactions and streams. If lost, the disk's digest gives it away.

  epoch @0 :UInt64;
  sequence @1 :UInt64;

  commit @2 :List(StreamOrder);
  # New streams, and new schedules for those that jump.

  release @3 :List(UInt64);
  # Reservations to abort and streams to end.

  complete @4 :Bool;
  # `commit` lists every stream: end all others.
}

struct RequestStream {
  # Repeated until it is admitted or refused. While the cluster is full it waits in a queue.

  stream @0 :UInt64;
  # Random.

  title @1 :UInt64;
  firstUnit @2 :UInt32;

  returning @3 :Bool;
  # An admitted viewer who seeks or resumes: goes before newcomers, on contingency capacity.

  replaces @4 :UInt64;
  # A stream to end in the same step, so that no newcomer can take its slot first. 0 for none.
}

struct StreamAdmitted {
  # If lost, the repeated request or jump is answered again.

  schedule @0 :StreamSchedule;

  roomForStreams @1 :UInt32;
  # About how many more like it the disks could take: a measure of the slack to be had.
}

struct StreamRefused {
  stream @0 :UInt64;
  refusal @1 :Refusal;
}

struct JumpStream {
  # Moves a stream ahead by whole laps of its ring, which keeps its slot. Answered by
  # `streamAdmitted`. If lost, the viewer stays ahead of the stream and the network node asks again.

  schedule @0 :StreamSchedule;
}

# ---------------------------------------------------------------------------------------------------
# Shards

struct ShardKey {
  title @0 :UInt64;
  stripe @1 :UInt32;
  level @2 :UInt8;

  index @3 :UInt8;
  # Below M a unit, otherwise parity.
}

struct Read {
  # A best-effort read, answered by `shard`. If none comes, the reader asks other disks of the stripe.

  key @0 :ShardKey;

  reader @1 :UInt64;
  # Returned in the answer. For a viewer, its stream.

  offset @2 :UInt32;
  length @3 :UInt32;
  # The part to send. The whole shard is read and verified regardless.

  deadlineUs @4 :Int64;
  # In cluster time. Earlier deadlines go first.

  urgent @5 :Bool;
  # Stands in for a stream's unit that did not come, and so goes first in the slack. It never delays
  # a booked read: that would make more units late, and call for more such reads.

  aheadOfStream @6 :Bool;
  # Stream `reader` has yet to deliver this unit. The disk sends it once, whichever comes first.
}

struct Shard {
  # Disk to network node: the answer to a `read`, or a stream's unit in its round.

  key @0 :ShardKey;
  reader @1 :UInt64;
  offset @2 :UInt32;

  outcome @3 :Outcome;
  enum Outcome {
    sent @0;
    missing @1;
    damaged @2;
    busy @3;  # The disk's queue is full.
  }
}

struct Write {
  # Repeated until `written`. Not durable until a flush.

  key @0 :ShardKey;
  crc32c @1 :UInt32;
}

struct Written {
  key @0 :ShardKey;

  refusal @1 :Refusal;
  # Absent on success.
}

struct Flush {
  # Puts a title's shards on stable storage.

  title @0 :UInt64;

  shards @1 :UInt64;
  # How many were written. A disk that has restarted since may hold fewer, and refuses.
}

# ---------------------------------------------------------------------------------------------------
# Calls to the file manager

struct FindTitle {
  union {
    name @0 :Text;
    id @1 :UInt64;
  }
}

struct Found {
  title @0 :Catalog.Title;
  # Absent if there is none.

  networkNodes @1 :List(Load);
  # Those that are up, for the gateway to choose from.
  struct Load {
    name @0 :Text;
    load @1 :UInt32;
  }
}

struct BeginPut {
  # Holds the name for as long as the network node's heartbeats list the put.

  title @0 :UInt64;
  name @1 :Text;
}

struct Status {
  epoch @0 :UInt64;

  problem @1 :Text;
  # Why the cluster cannot serve; empty if it can.

  actors @2 :List(Actor);
  struct Actor {
    name @0 :Text;
    up @1 :Bool;
    processId @2 :UInt32;
    disk @3 :DiskReport;
  }

  streams @3 :List(Stream);
  struct Stream {
    title @0 :Text;
    networkNode @1 :Text;
    positionUs @2 :UInt64;
  }

  waiting @4 :UInt32;
  titles @5 :UInt32;
}
