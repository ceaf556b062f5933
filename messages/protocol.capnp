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

const featureLevel :UInt16 = 1;
# Rises with each addition that an older node cannot simply ignore.
# 1: `Layout.paritySeed`, and `StreamRefused.kind`.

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
    ping @4 :Void;  # Network node to disk, when a read is slow. Its `call` is the time it was sent.
    pong @5 :Pong;  # The disk's immediate reply. Without it the network node reads around the disk.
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
    endStream @21 :UInt64;  # Gives up a ticket. If lost, it lapses as heartbeats no longer list it.
    streamLost @22 :UInt64;  # A heartbeat listed a ticket that the file manager does not know.

    # Shards, between a network node and disks
    read @23 :Read;
    shard @24 :Shard;
    write @25 :Write;
    written @26 :Written;
    flush @27 :Flush;  # A call, answered by `done`.

    # Calls to the file manager
    findTitle @28 :FindTitle;  # Answered by `found`.
    listTitles @29 :Void;  # Answered by `titles`.
    removeTitle @30 :UInt64;  # By origin. Answered by `done`, once the tombstone is durable.
    getStatus @31 :Void;  # Answered by `status`.
    beginPut @32 :BeginPut;  # Answered by `putBegun`.
    finishPut @33 :Catalog.Title;  # Answered by `done`, once the record, or a revision, is durable.
    abortPut @34 :UInt64;  # Answered by `done`. Also takes back a `finishPut` that went unanswered.

    # Answers
    done @35 :Void;
    refused @36 :Refusal;
    found @37 :Found;
    titles @38 :List(Catalog.Title);
    status @39 :Status;
    putBegun @40 :PutBegun;

    titleRemoved @41 :UInt64;
    # File manager to network nodes. If lost, they learn of it when they next look the title up.

    roundOrders @42 :RoundOrders;

    # Coordination overhead
    getOverhead @43 :Void;  # A call to the file manager, answered by `overhead`.
    overhead @44 :Overhead;
    getTraffic @45 :Void;  # Its call to each actor, whose ports answer with `traffic`.
    traffic @46 :Traffic;

    # Healing
    heal @47 :Heal;
    healEnded @48 :HealEnded;
    listBadShards @49 :ListBadShards;  # A network node's call to a disk, answered by `badShards`.
    badShards @50 :List(ShardKey);

    releaseCopy @51 :UInt64;
    # The file manager's call to a network node about a copy that has been restriped: start no more
    # reads of it. Answered by `done` if none are left, and refused until then.

    injectFault @52 :Fault;
    # A gateway's call to the host of each node that the fault concerns, answered by `done`. No fault
    # of links touches it. A host refuses it unless its own configuration allows faults.

    # Across clusters, from a gateway to a file manager
    getSummary @53 :Void;  # A call, once a heartbeat, answered by `summary`.
    summary @54 :Summary;
    replicate @55 :List(Wish);
    # Replaces this gateway's earlier list, and lapses unless it is repeated. The first go first.
    dropReplicas @56 :List(UInt64);
    # By origin. Repeated, and heeded for each once all gateways that are up list it, and nobody has
    # asked for it in "replica_idle_s".

    # Choosing the disks that a stripe is read from, between a network node and disks
    askBid @57 :AskBid;
    bid @58 :Bid;

    titleRevised @59 :UInt64;
    # By origin, from the file manager to network nodes: a recording has grown or ended. If lost,
    # they learn of it when they next look the title up.

    # Names, between the file managers of different clusters
    listNames @60 :ListNames;  # A call, to one peer each heartbeat, answered by `names`.
    names @61 :Names;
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
    preconditionFailed @9;
  }

  reason @1 :Text;
  # One line, for the user.
}

# ---------------------------------------------------------------------------------------------------
# Membership

struct Pong {
  slow @0 :Bool;
  # The device is taking much longer than admission counts on. Others are better asked.
}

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

  level @6 :UInt16;
  # The sender's `featureLevel`. Nothing is asked of an actor that its level does not know.
}

struct NetworkReport {
  tickets @0 :List(Ticket);
  # This renews their leases, and tells a new file manager who watches which stream.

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

  knownIds @3 :List(UInt64);
  # Only to a disk that names another cluster in a claim that is not checked: ids of this cluster's
  # file managers and titles. A disk that has one of them is no stranger, but has a damaged claim.
}

const maxEpochLead :UInt64 = 1048576;
# An epoch that is not checked, and further than this ahead of every other disk's, is taken for
# damage. The file manager ignores it, and the disk gives it up.

struct Inventory {
  # A disk's answer to a claim that it accepted.

  epoch @0 :UInt64;
  life @1 :UInt64;
  titles @2 :List(UInt64);
  tombstones @3 :List(UInt64);

  unfinished @4 :List(UInt64);
  # Titles of which the disk has shards but no entry.

  streams @5 :List(StreamOrder);

  revisions @6 :List(UInt32);
  # Of each of `titles`.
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

  revisions @2 :List(UInt32);
  # Of each of `titles`. The disk has that or a later one.
}

# ---------------------------------------------------------------------------------------------------
# Admission

struct StreamSchedule {
  # Unit `firstUnit` is read in round `firstRound`, and the next unit in each round after it.

  stream @0 :UInt64;
  firstUnit @1 :UInt32;
  firstRound @2 :Int64;

  laps @3 :UInt16;
  lapRounds @4 :UInt32;
  origin @5 :Int64;
  # Unless `laps` is 0, rounds count only in the laps whose bits are set, in cycles of twelve laps
  # from round `origin`.
}

struct StreamOrder {
  # One disk's part in a stream.

  schedule @0 :StreamSchedule;
  title @1 :UInt64;

  destinations @2 :List(Text);
  # The network nodes. Without any, the stream only feeds its followers.

  endUnit @3 :UInt32;
  peakUnitBytes @4 :UInt32;
  dataShards @5 :UInt8;
  ringSize @6 :UInt32;

  lowestUnit @7 :UInt32;
  # The disk holds this unit and every ringSize-th after it.

  revision @8 :UInt32;
  # Rises with each change of the stream.

  shared @9 :Bool;
  # It has several viewers. What one of them read ahead is then sent in its round all the same.

  leader @10 :UInt64;
  lag @11 :UInt32;
  cachedFrom @12 :UInt32;
  # Unless `leader` is 0: the disk keeps each unit from `cachedFrom` on when the leader has sent it,
  # and sends it from memory `lag` rounds later.

  booksReads @13 :Bool;
  # False for a follower that has caught up, which takes no disk time.

  headroom @14 :UInt16;
  # Disk time to be kept free for reading around lost disks, in thousandths of a unit's.

  demand @15 :Demand;
  # If given, the disk pushes nothing. In the stream's rounds it does so much of the reads or writes
  # that name the stream, if they have not found slack before.
}

struct Demand {
  # What a recording or a fast scan takes in a round, in place of a unit.

  bytes @0 :UInt32;
  scanBytes @1 :UInt32;
  # Of level 1, and of the levels above it.

  accesses @2 :UInt32;
  # In thousandths.

  writes @3 :Bool;
}

struct Reserve {
  # File manager to each disk that a transaction concerns. A grant lapses unless it is settled soon.

  epoch @0 :UInt64;

  sequence @1 :UInt64;
  # Rises with each `reserve` and `settle`. A disk ignores those that have been overtaken.

  transactions @2 :List(Transaction);
  struct Transaction {
    id @0 :UInt64;

    orders @1 :List(StreamOrder);
    # Granted or denied together. One for a running stream, such as a victim, is to replace its
    # present order; until it is settled the disk holds the capacity for both.

    contingency @2 :Bool;
    # For viewers who were admitted before, and may use the capacity that is kept from newcomers.
  }

  earlier @3 :Changes;
  # Applied first, as a transaction may be counting on the room that they make.

  previous @4 :UInt64;
  # The `sequence` of the last one to this disk, or 0. The disk waits a moment for that to come first.
}

struct Verdict {
  # On transactions, from the disk's own ledger. A disk that stays silent counts as absent, like one
  # that is down. A denial holds nothing.

  granted @0 :List(UInt64);
  denied @1 :List(UInt64);
}

struct Settle {
  epoch @0 :UInt64;
  sequence @1 :UInt64;
  changes @2 :Changes;
  previous @3 :UInt64;  # As in `reserve`.
}

struct Changes {
  # If lost, the disk's digest gives it away.

  settled @0 :List(UInt64);
  # Transactions that are over. One whose orders are not in `commit` was aborted.

  commit @1 :List(StreamOrder);
  # New streams, and new orders for running ones.

  release @2 :List(UInt64);
  # Streams to end.

  complete @3 :Bool;
  # `commit` lists every stream: end all others.
}

struct RoundOrders {
  # With "coordination": "rounds", from the file manager to every disk as each round begins. The
  # disk then sends these units and no others. If lost, it goes by its own schedules.

  epoch @0 :UInt64;
  round @1 :Int64;

  units @2 :List(Due);
  struct Due {
    stream @0 :UInt64;
    unit @1 :UInt32;
  }
}

struct RequestStream {
  # One viewer's ticket for a stream. It waits in its title's queue, and those of a queue are
  # admitted to one stream. If lost, the next heartbeat brings `streamLost` and it is sent again.

  ticket @0 :UInt64;
  # Random.

  title @1 :UInt64;
  firstUnit @2 :UInt32;

  returning @3 :Bool;
  # An admitted viewer who seeks or resumes: goes before newcomers, on contingency capacity.

  replaces @4 :UInt64;
  # A ticket to give up in the same step, so that no newcomer can take its slot first. 0 for none.

  waitedUs @5 :UInt64;
  # So far, which keeps its turn under a new file manager.

  demand @6 :Demand;
  # Absent for a viewer at normal speed.

  viewer @7 :UInt64;
  # The number in the viewer's URLs, or 0. By it the file manager checks a claim to be `returning`,
  # and finds the viewer's ticket on another network node, which this one then replaces.

  reach @8 :UInt32;
  # That ticket's stream is kept if it is within so many units of `firstUnit`.

  headStart @9 :UInt32;
  # If the disks have ample room, the stream is to begin so many units later. The slack gives those.
}

struct StreamAdmitted {
  # For each ticket, when its stream starts or jumps. If lost, the next heartbeat or jump shows it.

  ticket @0 :UInt64;
  schedule @1 :StreamSchedule;
  endUnit @2 :UInt32;

  roomForStreams @3 :UInt32;
  # About how many more like it the disks could take: a measure of the slack to be had.

  jumpRefused @4 :Bool;
  # The stream's leader, followers or other viewers hold it where it is.
}

struct StreamRefused {
  ticket @0 :UInt64;
  refusal @1 :Refusal;

  kind @2 :Kind;
  enum Kind {
    ended @0;
    neverAdmitted @1;  # The ticket claimed to be `returning`. It is to ask again as a newcomer.
    notYet @2;  # The ticket waits on. If its time runs out, this is the cause to give.
  }
}

struct JumpStream {
  # Moves a stream ahead by whole laps of its ring, which keeps its slot; with units of equal size,
  # also back. A shared stream moves once all its viewers have asked, as far as the least of them.
  # Answered by `streamAdmitted`. If lost, the viewer stays ahead of the stream and asks again.

  ticket @0 :UInt64;
  schedule @1 :StreamSchedule;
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
  # Answered by `shard`. If none comes, the reader asks again, or asks other disks of the stripe.

  key @0 :ShardKey;

  reader @1 :UInt64;
  # Returned in the answer. For a viewer, its stream, whose other viewers then hear it too.

  offset @2 :UInt32;
  length @3 :UInt32;
  # The part to send. The whole shard is read and verified regardless.

  deadlineUs @4 :Int64;
  # In cluster time. Earlier deadlines go first.

  standIn @5 :Bool;
  # For a unit that stream `reader` cannot deliver. It goes first in the slack, where the stream's
  # headroom is, and the answer goes to all the stream's network nodes. It never delays a booked read:
  # that would make more units late, and call for more such reads.

  aheadOfStream @6 :Bool;
  # Stream `reader` has yet to deliver this unit. The answer goes to all its network nodes, and
  # unless the stream is shared it takes the place of that delivery.

  degraded @7 :Bool;
  # Of parity, for a viewer or a download. The disk only counts these.

  guaranteed @8 :Bool;
  # Where "source" is not "own": one of the M shards that stream `reader` takes of a stripe. A disk
  # that has booked the stream reads it by the deadline. Asked for again best-effort, it may go sooner.

  rehearsedBytes @9 :UInt32;
  # With "rehearse", the size of a shard that is not stored. The drive takes its time over it.

  booking @10 :UInt64;
  # Unless it is 0, the stream with a `demand` that this read is part of.

  isBulk @11 :Bool;
  # Part of a long transfer, which other best-effort work may pass.
}

struct AskBid {
  # Network node to each disk of a stripe, before it chooses M of them. A disk that does not answer
  # soon is chosen last.

  key @0 :ShardKey;
  reader @1 :UInt64;
  bytes @2 :UInt32;
  deadlineUs @3 :Int64;
}

struct Bid {
  # How a guaranteed read with that deadline would find the disk's queue. It holds nothing.

  key @0 :ShardKey;
  reader @1 :UInt64;

  backlogUs @2 :Int64;
  # The transfer time of the guaranteed reads that are waiting.

  gapUs @3 :Int64;
  deadlineUs @4 :Int64;
  # From the deadline before it to its middle, if it were given this deadline, which is no later.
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
    busy @3;  # The disk has no time for it.
  }

  slow @4 :Bool;
  # As in `pong`.

  rehearsedBytes @5 :UInt32;
  # With "rehearse", the size of the unit whose bytes do not follow.

  sentUs @6 :Int64;
  # On the cluster's clock, or 0. It lets a network node tell its own backlog from a disk's delay.
}

struct Write {
  # Repeated until `written`. Not durable until a flush. It also mends a shard that has gone bad.

  key @0 :ShardKey;
  crc32c @1 :UInt32;

  booking @2 :UInt64;
  # As in `read`.

  isFile @3 :Bool;
  # It has no bit rate, and so no claim to a fast zone.

  isRecorded @4 :Bool;
  # Part of a recording. It is durable when it is answered, and needs no flush.

  isBulk @5 :Bool;
  # As in `read`.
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
  # How many were written. A disk that has restarted since may hold fewer, and refuses. 0 after a
  # repair, whose losses the disk finds by itself.
}

# ---------------------------------------------------------------------------------------------------
# Calls to the file manager

struct FindTitle {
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

struct NameClaim {
  put @0 :UInt64;
  # The title's id. Of two claims that cross, that with the higher gives way.

  manager @1 :UInt64;
  # As in `claim`.
}

struct ListNames {
  # What the caller has from the last answer, or 0. A file manager that is not this one first has
  # most of its disks show that they still obey it.

  manager @0 :UInt64;
  catalog @1 :UInt64;
}

struct Names {
  # Every name that a cluster has in use. Without this, no peer vouches for the cluster.

  manager @0 :UInt64;
  catalog @1 :UInt64;

  titles @2 :List(Text);
  # Absent if `manager` and `catalog` are the caller's.

  puts @3 :List(Text);

  clusters @4 :List(Text);
  # As the sender's configuration lists them. Peers that differ in this count majorities differently.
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
  # To a claim: the other clusters whose names are known here, and do not include this one.
}

struct Summary {
  catalog @0 :UInt64;
  # Changes when the list of titles does.

  problem @1 :Text;
  spare @2 :Int32;  # As in `found`, for some title.
  titlesAtRisk @3 :UInt32;
}

struct Wish {
  origin @0 :UInt64;
  manager @1 :Text;  # Of the cluster that is to have a replica.
}

struct BeginPut {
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

struct LayoutWish {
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
}

struct PutBegun {
  title @0 :UInt64;
  # The file manager's choice, so that no other can have seen it begin and then give it up.

  layout @1 :Catalog.Layout;

  scanLevels @2 :List(UInt8);
  # Those to be stored.

  isNameSecured @3 :Bool;
  # As `securesNames` in `found`.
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

    titles @4 :UInt32;
    # That have shards on this disk, with old copies that are still being read.

    load @5 :UInt32;
    # A network node's viewers, downloads and puts.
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
    disk @2 :Text;  # Only of a repair.
    stripesDone @3 :UInt32;
    stripes @4 :UInt32;
    manager @5 :Text;  # Only of a replication.
  }

  replicas @11 :UInt32;
  # Among `titles`.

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
}

# ---------------------------------------------------------------------------------------------------
# Healing

struct Heal {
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
  }
}

struct HealProgress {
  job @0 :UInt64;
  stripesDone @1 :UInt32;
  stripes @2 :UInt32;
}

struct HealEnded {
  # If lost, heartbeats no longer list the job.

  job @0 :UInt64;

  refusal @1 :Refusal;
  # Absent on success.

  unreadable @2 :Bool;
  # It was the title that could not be read.
}

struct ListBadShards {
  title @0 :UInt64;
}

# ---------------------------------------------------------------------------------------------------
# Faults

struct Fault {
  # docs/faults.md describes the kinds, and the fields that each heeds.

  id @0 :UInt64;
  # Random. A fault that is repeated strikes once.

  kind @1 :Text;
  targets @2 :List(Text);
  peers @3 :List(Text);
  oneWay @4 :Bool;
  rate @5 :Float64;
  delayUs @6 :UInt64;
  jitterUs @7 :UInt64;
  clockRate @8 :Float64;
  stepUs @9 :UInt64;

  lastsUs @10 :UInt64;
  # 0 means until it is healed.
}

# ---------------------------------------------------------------------------------------------------
# Coordination overhead. Every figure counts from the start of the actor that gives it.

struct Traffic {
  actor @0 :Text;
  processId @1 :UInt32;

  cpuUs @2 :UInt64;
  # Of the whole process.

  videoBytes @3 :UInt64;
  # The bytes that followed its `shard` messages.

  sent @4 :List(Count);
  struct Count {
    type @0 :Text;
    messages @1 :UInt64;
    bytes @2 :UInt64;
  }

  lateness @5 :List(Lateness);
  # A network node's, of the stripes whose disks it chose: from the deadline to the M-th shard.
  struct Lateness {
    upToMs @0 :Int32;
    count @1 :UInt64;
  }
}

struct Overhead {
  actors @0 :List(Traffic);
  # Those that answered.

  rounds @1 :UInt64;
  admissions @2 :UInt64;
  cachedAdmissions @3 :UInt64;
  viewersAdmitted @4 :UInt64;
  victimizations @5 :UInt64;
  transactions @6 :UInt64;

  denials @7 :UInt64;
  # Transactions that a disk denied.

  streamRounds @8 :UInt64;
  catchupRounds @9 :UInt64;
  cachedRounds @10 :UInt64;
  viewerRounds @11 :UInt64;
  # Added up round by round. Cached streams are those that have caught up.

  streamBytes @12 :UInt64;
  # What the streams carry, at their titles' mean bit rates.

  victimizationMessages @13 :UInt64;
  victimizationBytes @14 :UInt64;
  # Of the messages that carry any part of a transaction with a victim.

  latency @15 :List(Bucket);
  # Of admissions, from reserve to commit.
  struct Bucket {
    upToUs @0 :UInt64;
    count @1 :UInt64;
  }

  bookedDiskRounds @16 :Float64;
  # Each disk's booked share of what newcomers may have, added up round by round.

  epoch @17 :UInt64;
}
