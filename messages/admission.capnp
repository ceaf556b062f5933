# Admission, between the file manager and disks: reserve, verdict and settle.
@0xb8c17e6033912e5e;

using Cxx = import "/capnp/c++.capnp";
$Cxx.namespace("nadcast::wire");

struct StreamSchedule @0xba2f5dfdb2d133a4 {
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

struct StreamOrder @0x89861207e43a3e81 {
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

struct Demand @0xe11d593e872914c1 {
  # What a recording or a fast scan takes in a round, in place of a unit.

  bytes @0 :UInt32;
  scanBytes @1 :UInt32;
  # Of level 1, and of the levels above it.

  accesses @2 :UInt32;
  # In thousandths.

  writes @3 :Bool;
}

struct Reserve @0xf0a00b4ce086f342 {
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

struct Verdict @0x9dd7b737eb3ff9f8 {
  # On transactions, from the disk's own ledger. A disk that stays silent counts as absent, like one
  # that is down. A denial holds nothing.

  granted @0 :List(UInt64);
  denied @1 :List(UInt64);
}

struct Settle @0xfc454584d1acae80 {
  epoch @0 :UInt64;
  sequence @1 :UInt64;
  changes @2 :Changes;
  previous @3 :UInt64;  # As in `reserve`.
}

struct Changes @0xb1c51988bfb22ca9 {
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

struct RoundOrders @0xf6ce2697d57e5aa9 {
  # With "coordination": "rounds", from the file manager to every disk as each round begins. The
  # disk then sends these units and no others. If lost or late, it goes by its own schedules.

  epoch @0 :UInt64;
  round @1 :Int64;

  units @2 :List(Due);
  struct Due {
    stream @0 :UInt64;
    unit @1 :UInt32;
  }
}
