# Coordination overhead. Every figure counts from the start of the actor that gives it.
@0xeaaa69f3288c9f4d;

using Cxx = import "/capnp/c++.capnp";
$Cxx.namespace("nadcast::wire");

struct Traffic @0xc4b786d1171aa986 {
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

  received @6 :List(Count);
  # Only of the active file manager.
}

struct Overhead @0xea0e923e2cbce6d5 {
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
