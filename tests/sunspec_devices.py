"""SunSpec devices made register by register, with no help from our emulator."""

import struct

from pymodbus.framer import FramerRTU

from wires import drive, serving

END = [0xFFFF, 0]


def sealed(body):
    return body + FramerRTU.compute_CRC(body).to_bytes(2)


def model(number, length, points=None):
    registers = [number, length] + [0xFFFF] * length
    for offset, value in (points or {}).items():
        registers[offset] = value & 0xFFFF
    return registers


def common(length=66):
    return [1, length, 0x4163, 0x6D65, *[0] * (length - 2)]


FIVE_WATTS = model(101, 50, {14: 5, 15: 0, 31: 0x8000})


class Device:
    def __init__(self, *models, base=40000):
        registers = [0x5375, 0x6E53, *(register for each in models for register in each)]
        self.registers, self.requests = dict(enumerate(registers, start=base)), []
        self.meddle = lambda request, reply: reply

    def converse(self, stream):
        while request := stream.read(300):
            self.requests.append(request)
            stream.write(self.meddle(request, sealed(request[:1] + self.answer(request))))

    def answer(self, request):
        function, address, count = struct.unpack(">BHH", request[1:6])
        span = range(address, address + count)
        if count > 125 or any(each not in self.registers for each in span):
            return bytes([function | 0x80, 2])
        if function == 16:
            self.registers.update(
                zip(span, struct.unpack(f">{count}H", request[7:-2]), strict=True)
            )
            return request[1:6]
        return struct.pack(f">BB{count}H", 3, 2 * count, *map(self.registers.get, span))

    def run(self, scenario, **options):
        with serving(self.converse) as port:
            return drive("sunspec", f"socket://127.0.0.1:{port}", scenario, **options)


def measure(inverter):
    return inverter.measure()
