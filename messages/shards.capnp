# Reading and writing shards, between a network node and disks.
@0x8cbd589beb3d959d;

using Cxx = import "/capnp/c++.capnp";
using import "refusal.capnp".Refusal;
$Cxx.namespace("nadcast::wire");

struct ShardKey @0xf1974866e8480e19 {
  title @0 :UInt64;
  stripe @1 :UInt32;
  level @2 :UInt8;

  index @3 :UInt8;
  # Below M a unit, otherwise parity.
}

struct Read @0xe6148f00b36dcc48 {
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

struct AskBid @0xfe2f58c35e41a383 {
  # Network node to each disk of a stripe, before it chooses M of them. A disk that does not answer
  # soon is chosen last.

  key @0 :ShardKey;
  reader @1 :UInt64;
  bytes @2 :UInt32;
  deadlineUs @3 :Int64;
}

struct Bid @0x901f6bcc8b97994b {
  # How a guaranteed read with that deadline would find the disk's queue. It holds nothing.

  key @0 :ShardKey;
  reader @1 :UInt64;

  backlogUs @2 :Int64;
  # The transfer time of the guaranteed reads that are waiting.

  gapUs @3 :Int64;
  deadlineUs @4 :Int64;
  # From the deadline before it to its middle, if it were given this deadline, which is no later.
}

struct Shard @0xb69a0a1bb5eb3fd5 {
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

  crc32c @7 :UInt32;
  # Of the bytes that follow. Only for a direct client.
}

struct Write @0xd680dbc6e4bd2193 {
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

struct Written @0xe6dbc78c12e68d24 {
  key @0 :ShardKey;

  refusal @1 :Refusal;
  # Absent on success.

  isDurable @2 :Bool;
  # It needs no flush. Small shards of files are synced as they are written, many at a time.
}

struct Flush @0xfd12697840e6dac4 {
  # Puts a title's shards on stable storage.

  title @0 :UInt64;

  shards @1 :UInt64;
  # How many were written. A disk that has restarted since may hold fewer, and refuses. 0 after a
  # repair, whose losses the disk finds by itself.
}
