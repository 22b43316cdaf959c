// A Raspberry Pi Pico 2 on rp2350js, driven by tools/pico2.py: a line of JSON in, and one out.
// It adds what that emulator lacks: a flash chip, a host that can sleep, and the chip's clocks.

const fs = require('fs');
const [, , emulator, image, filesystem] = process.argv;
const { RP2350, USBCDC } = require(emulator);

const HERTZ = 150e6;
const FILESYSTEM_AT = 1 << 20;
const [ERASE_NANOS, PROGRAM_NANOS, FRAME_NANOS, PACKET_NANOS] = [45e6, 4e5, 1e6, 53e3];
const DREQ_PWM_WRAP0 = 32;

const chip = new RP2350({ coreArch: 'arm' });
const { clock } = chip;
const ignore = () => {};
chip.logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };
chip.loadFirmware(image);
chip.flash.set(fs.readFileSync(filesystem), FILESYSTEM_AT);

let heldUntil = 0;
let report = null;
const newReport = () => ({ received: [], compares: [], conversions: [], bites: 0, erases: 0 });

// Replace a method of `owner` with one that is given the old one first.
function wrap(owner, name, replacement) {
  const old = owner[name].bind(owner);
  owner[name] = (...values) => replacement(old, ...values);
}

// The emulator's wide ADR does not align the program counter, and it lacks VRINTR, for round().
function mendInstructions() {
  const wide = require(`${emulator}/cortex-m33/execute-thumb32`);
  wrap(wide, 'executeThumb32', (execute, core, at, first, second) => {
    const adds = (first & 0xfbff) === 0xf20f;
    if (!(second & 0x8000) && (adds || (first & 0xfbff) === 0xf2af)) {
      const offset = ((first & 0x400) << 1) | ((second >> 4) & 0x700) | (second & 0xff);
      core.regs.r[(second >> 8) & 15] = ((at + 4) & ~3) + (adds ? offset : -offset);
    } else if ((first & 0xffbf) === 0xeeb6 && (second & 0x0fd0) === 0x0a40) {
      const value = core.regs.s[((second & 15) << 1) | ((second >> 5) & 1)];
      const even = Math.abs(value % 1) === 0.5 ? 2 * Math.round(value / 2) : Math.round(value);
      core.regs.s[((second >> 12) << 1) | ((first >> 6) & 1)] = even;
    } else return execute(core, at, first, second);
    return 1;
  });
}

// The second core never runs. A soft reset turns it off and on, and waits for its ROM's word.
function attachSecondCore() {
  const [FORCE_OFF, FIFO_WRITE, SECOND] = [4, 0x54, 1 << 24];
  const power = chip.peripherals[0x40018];
  wrap(power, 'writeUint32', (write, offset, value) => {
    if (offset !== FORCE_OFF) return write(offset, value);
    if (power.frceOff & SECOND && !(value & SECOND)) chip.sio.writeUint32(FIFO_WRITE, 0, 1);
    power.frceOff = value;
  });
}

function attachFlash() {
  const [CSR, TX, RX] = [0, 4, 8];
  const [ENABLED, SELECTED, TX_EMPTY, RX_EMPTY] = [1, 1 << 2, 1 << 11, 1 << 16];
  const [TWO_BYTES, NO_PUSH] = [1 << 18, 1 << 20];
  const qmi = chip.peripherals[0x400d0];
  let [control, command, replies, writable] = [0, [], [], false];

  function finish() {
    const [kind, high, middle, low, ...data] = command;
    const address = (high << 16) | (middle << 8) | low;
    if (writable && (kind === 0x20 || kind === 0xd8)) {
      chip.flash.fill(0xff, address, address + (kind === 0x20 ? 4096 : 65536));
      heldUntil = clock.nanos + ERASE_NANOS;
      report.erases++;
    } else if (writable && kind === 0x02) {
      data.forEach((byte, at) => (chip.flash[address + at] &= byte));
      heldUntil = clock.nanos + PROGRAM_NANOS;
    }
    writable = kind === 0x06;
    command = [];
  }

  // With all ones in the control registers of the flash's pins, the ROM gives every write up.
  wrap(chip.peripherals[0x40030], 'readUint32', (read, offset) => (offset & 4 ? 0 : read(offset)));
  wrap(qmi, 'readUint32', (read, offset) => {
    if (offset === RX) return replies.shift() ?? 0;
    if (offset !== CSR) return read(offset);
    return control | TX_EMPTY | (replies.length ? Math.min(replies.length, 4) << 18 : RX_EMPTY);
  });
  wrap(qmi, 'writeUint32', (write, offset, value) => {
    if (offset === TX) {
      // The ROM queues a command before it enables the port and selects the chip.
      const heard = control & SELECTED || !(control & ENABLED);
      if (heard) command.push(value & 0xff);
      if (heard && value & TWO_BYTES) command.push((value >> 8) & 0xff);
      if (!(value & NO_PUSH)) replies.push(0);
    } else if (offset === CSR) {
      if (control & SELECTED && !(value & SELECTED)) finish();
      control = value & 0xffc000cd;
    } else write(offset, value);
  });
}

// As tools/pico_usb.py has it.
function attachHost() {
  const [SOF_RD, SIE_STATUS, SUSPENDED, RESUMED] = [0x48, 0x50, 1 << 4, 1 << 11];
  const usb = chip.usbCtrl;
  const cdc = new USBCDC(usb);
  const host = { awake: true, reading: true, unsent: [] };
  const offered = [];
  let [frame, idleFrames, armed] = [0, 0, null];

  const sent = usb.indicateBufferReady.bind(usb);
  const transfer = clock.createAlarm(() => {
    if (idleFrames || !(host.awake && host.reading)) return transfer.schedule(FRAME_NANOS);
    const [endpoint, packet] = offered.shift();
    usb.onEndpointWrite(endpoint, packet);
    sent(endpoint, false);
    if (offered.length) transfer.schedule(PACKET_NANOS);
  });
  usb.indicateBufferReady = (endpoint, out) => (out || !endpoint) && sent(endpoint, out);
  usb.endpointWriteAlarms.slice(1).forEach((alarm, before) => {
    alarm.schedule = (packet) => offered.push([before + 1, packet]) === 1 && transfer.schedule(PACKET_NANOS);
  });
  cdc.onSerialData = (packet) => report.received.push(...packet);

  host.deliver = () => {
    if (!(armed && host.awake && host.unsent.length)) return;
    usb.endpointReadDone(armed.endpoint, Uint8Array.from(host.unsent.splice(0, armed.size)));
    armed = null;
  };
  usb.onEndpointRead = (endpoint, size) => {
    if (endpoint) armed = { endpoint, size };
    host.deliver();
  };

  const signal = (event) => {
    usb.sieStatus |= event;
    usb.sieStatusUpdated();
  };
  const frames = clock.createAlarm(() => {
    frames.schedule(FRAME_NANOS);
    if (host.awake) {
      if (idleFrames >= 3) signal(RESUMED);
      [frame, idleFrames] = [(frame + 1) & 0x7ff, 0];
    } else if (++idleFrames === 3) signal(SUSPENDED);
  });
  frames.schedule(FRAME_NANOS);
  wrap(usb, 'readUint32', (read, offset) => (offset === SOF_RD ? frame : read(offset)));
  wrap(usb, 'writeUint32', (write, offset, value) => {
    if (offset === SIE_STATUS) usb.sieStatus &= ~(usb.rawWriteValue & SUSPENDED);
    write(offset, value);
  });
  return host;
}

// Each input gives its queue of codes, and then the last again.
function attachInputs() {
  const { adc } = chip;
  const queues = [[], [], [], [], []];
  adc.channelValues.fill(2048);
  // The emulator's own setter masks with the shift.
  Object.defineProperty(adc, 'activeChannel', {
    get: () => (adc.cs >> 12) & 7,
    set: (input) => (adc.cs = (adc.cs & ~0x7000) | (input << 12)),
  });
  wrap(adc, 'onADCRead', (read, input) => {
    adc.channelValues[input] = queues[input].shift() ?? adc.channelValues[input];
    report.conversions.push([input, adc.channelValues[input]]);
    read(input);
  });
  return queues;
}

function attachPwm() {
  // On the chip a wrap asks DMA for one transfer. The emulator leaves it asking.
  wrap(chip.pwm, 'channelInterrupt', (wrapped, slice) => {
    wrapped(slice);
    chip.dma.clearDREQ(DREQ_PWM_WRAP0 + slice);
  });
  for (const slice of chip.pwm.channels) {
    slice.timer.frequency = HERTZ;
    wrap(slice, 'writeRegister', (write, offset, value) => {
      if (offset === 0x0c) report.compares.push([clock.nanos / 1e9, slice.index, value >>> 0]);
      write(offset, value);
    });
  }
}

function run(nanos) {
  const [core, end] = [chip.core[0], clock.nanos + nanos];
  const machines = chip.pio.some((pio) => !pio.stopped);
  while (clock.nanos < end) {
    const idle = core.waiting || clock.nanos < heldUntil;
    if (idle && !machines) {
      clock.tick(Math.max(1, Math.min(clock.nanosToNextAlarm, end - clock.nanos)));
      continue;
    }
    const cycles = idle ? 1 : core.executeInstruction();
    if (machines) chip.stepThings(cycles);
    else clock.tick((cycles * 1e9) / HERTZ);
  }
}

chip.clkSys = HERTZ;
chip.watchdog.timer.frequency = 1e6;
chip.watchdog.onWatchdogTrigger = () => report.bites++;
mendInstructions();
attachSecondCore();
attachFlash();
attachPwm();
const host = attachHost();
const queues = attachInputs();

require('readline')
  .createInterface({ input: process.stdin })
  .on('line', (line) => {
    const order = JSON.parse(line);
    report = newReport();
    Object.assign(host, { awake: order.awake, reading: order.reading });
    host.unsent = host.unsent.concat(order.send);
    host.deliver();
    order.inputs.forEach((codes, input) => (queues[input] = queues[input].concat(codes)));
    run(order.seconds * 1e9);
    console.log(JSON.stringify({ ...report, seconds: clock.nanos / 1e9 }));
  });
