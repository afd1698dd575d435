// A steadyfront worker. Usage: node worker.js CONNECTION_FILE
import { readFileSync } from "node:fs";
import { decode, encode } from "@msgpack/msgpack";
import { Dealer } from "zeromq";

// Your simulator goes here. It may be async, and throws to report a failure.
function simulate({ left, right, height }) {
  const long = Math.hypot(4, height);
  const short = Math.hypot(1, height);
  return {
    volume: left * long + right * short,
    stress: Math.max((20 * long) / left, (80 * short) / right) / height,
  };
}

if (process.argv.length !== 3) {
  console.error("Usage: node worker.js CONNECTION_FILE");
  process.exit(2);
}
const connection = JSON.parse(readFileSync(process.argv[2], "utf8"));

// With `immediate`, a send waits for the run to be there: after an hour it throws, and the worker ends.
const socket = new Dealer({ immediate: true, sendTimeout: 3_600_000, receiveTimeout: 3000, linger: 1000 });
socket.ipv6 = connection.address.includes("[");
if (connection.server_public_key) {
  socket.curveServerKey = connection.server_public_key;
  socket.curvePublicKey = connection.client_public_key;
  socket.curveSecretKey = connection.client_secret_key;
}
socket.connect(connection.address);

const send = (message) => socket.send(encode(message));
const ready = { type: "ready", protocol: 1, token: connection.token, slots: 1, name: `js-${process.pid}` };

// The next message, or null after three idle seconds.
async function receive() {
  try {
    return decode((await socket.receive())[0]);
  } catch (error) {
    if (error.code === "EAGAIN") return null;
    throw error;
  }
}

async function evaluate({ ticket, x }) {
  try {
    return { ticket, y: await simulate(x) };
  } catch (error) {
    return { ticket, error: String(error) };
  }
}

await send(ready);
for (;;) {
  const message = await receive();
  if (message === null) {
    await send(ready);
  } else if (message.type === "evaluate") {
    for (const job of message.jobs) await send({ type: "results", results: [await evaluate(job)] });
  } else if (message.type === "reject") {
    console.error(`The run refuses this worker: ${message.reason}`);
    process.exitCode = 2;
    break;
  } else if (message.type === "stop") {
    break;
  }
}
socket.close();
