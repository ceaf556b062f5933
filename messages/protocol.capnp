# The envelope of every message between roles. Any of them may be lost, repeated or late;
# each says what happens then.
#
# A message is one ZeroMQ frame that holds an Envelope. `write` and `shard` are followed by a second
# frame with the shard's bytes, so that those are never copied into or out of a message.
#
# Fields and messages may be added, and receivers ignore those they do not know.
@0xe92c5a17b84d6f03;

using Cxx = import "/capnp/c++.capnp";
using Catalog = import "catalog.capnp";

# Each conversation has a schema of its own. All their types can also be named through this one.
using import "refusal.capnp".Refusal;
using import "membership.capnp".Heartbeat;
using import "membership.capnp".NetworkReport;
using import "membership.capnp".DiskReport;
using import "membership.capnp".Pulse;
using import "membership.capnp".Pong;
using import "membership.capnp".Claim;
using import "membership.capnp".maxEpochLead;
using import "membership.capnp".Inventory;
using import "membership.capnp".ListEntries;
using import "catalog_log.capnp".LogPosition;
using import "catalog_log.capnp".LogPage;
using import "map.capnp".MapVersion;
using import "map.capnp".ClusterMap;
using import "map.capnp".ChangeMap;
using import "map.capnp".Lease;
using import "admission.capnp".StreamSchedule;
using import "admission.capnp".StreamOrder;
using import "admission.capnp".Demand;
using import "admission.capnp".Reserve;
using import "admission.capnp".Verdict;
using import "admission.capnp".Settle;
using import "admission.capnp".Changes;
using import "admission.capnp".RoundOrders;
using import "ring.capnp".News;
using import "ring.capnp".NewsBody;
using import "ring.capnp".AskNews;
using import "ring.capnp".Seat;
using import "ring.capnp".RingReport;
using import "tickets.capnp".RequestStream;
using import "tickets.capnp".StreamAdmitted;
using import "tickets.capnp".StreamRefused;
using import "tickets.capnp".JumpStream;
using import "shards.capnp".ShardKey;
using import "shards.capnp".Read;
using import "shards.capnp".AskBid;
using import "shards.capnp".Bid;
using import "shards.capnp".Shard;
using import "shards.capnp".Write;
using import "shards.capnp".Written;
using import "shards.capnp".Flush;
using import "titles.capnp".FindTitle;
using import "titles.capnp".Found;
using import "titles.capnp".BeginPut;
using import "titles.capnp".RenameTitle;
using import "titles.capnp".LayoutWish;
using import "titles.capnp".PutBegun;
using import "titles.capnp".StoreEntries;
using import "titles.capnp".EntriesStored;
using import "clusters.capnp".NameClaim;
using import "clusters.capnp".ListNames;
using import "clusters.capnp".Names;
using import "clusters.capnp".Summary;
using import "clusters.capnp".Wish;
using import "healing.capnp".Heal;
using import "healing.capnp".HealProgress;
using import "healing.capnp".HealEnded;
using import "healing.capnp".ListBadShards;
using import "healing.capnp".ReleaseRevisions;
using import "status.capnp".Status;
using import "overhead.capnp".Traffic;
using import "overhead.capnp".Overhead;
using import "faults.capnp".Fault;
using import "observing.capnp".GetEvents;
using import "observing.capnp".Events;
using import "observing.capnp".ReadTrace;
using import "observing.capnp".TracePage;
using import "observing.capnp".TracePages;

$Cxx.namespace("nadcast::wire");

const protocolVersion :UInt16 = 1;

const featureLevel :UInt16 = 3;
# Rises with each addition that an older node cannot simply ignore.
# 1: `Layout.paritySeed`, and `StreamRefused.kind`.
# 2: the cluster map, leases, replacing a member of a ring, and the dropping of tombstones.
# 3: "coordination": "ring", and heartbeats that list only the tickets that wait.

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
    listTitles @29 :Void;  # Answered by `titles`. Only between this release and the first.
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
    # A file manager sends one too, for titles that its cluster has lost.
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

    # Watching
    getEvents @62 :GetEvents;  # A call, answered by `events`.
    events @63 :Events;
    readTrace @64 :ReadTrace;  # A gateway's call to a node's host, answered by `tracePage`.
    tracePage @65 :TracePage;

    # The cluster map, and which file manager is active
    map @66 :ClusterMap;
    changeMap @67 :ChangeMap;
    fetchMap @68 :Void;  # A starting file manager asks a disk whose heartbeat has a later version.
    storedMap @69 :ClusterMap;  # The answer. Asked again at the next heartbeat.
    lease @70 :Lease;
    leaseGranted @71 :Int64;
    # Has the lease's `sentUs`. For a lease's length the disk accepts no other node's claim.

    releaseRevisions @72 :ReleaseRevisions;

    # The catalog in pages
    listEntries @73 :ListEntries;
    inventoryPage @74 :Inventory;
    readLog @75 :LogPosition;  # A call to the file manager, answered by `logPage`.
    logPage @76 :LogPage;

    # Ring coordination
    news @77 :News;
    handOver @78 :News;
    askNews @79 :AskNews;
    seat @80 :Seat;
    rollCall @81 :Void;  # The file manager wants a heartbeat now. Repeated while the disk is silent.

    listTickets @82 :Bool;
    # File manager to network node: whether its heartbeats are to list every ticket. They do until
    # it says otherwise. Repeated for each heartbeat that is of the wrong kind.

    # Renaming
    renameTitle @83 :RenameTitle;
    followNaming @84 :Catalog.Naming;
    # A call to another cluster's file manager, answered by `done`. If lost, that one reads the new
    # name in the log.
  }
}
