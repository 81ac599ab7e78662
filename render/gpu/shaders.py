"""Compiles the .glsl files beside this one, with #include and #define, and keeps the programs."""

import re
import struct
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ...common.errors import DispdError
from ...common.opengl import GL, bare
from .objects import Steps, Store, has_extension

GROUP = 128  # invocations in a compute group

Defines = Mapping[str, int | str]

_STAGES = {
    "vert": GL.GL_VERTEX_SHADER,
    "tesc": GL.GL_TESS_CONTROL_SHADER,
    "tese": GL.GL_TESS_EVALUATION_SHADER,
    "geom": GL.GL_GEOMETRY_SHADER,
    "frag": GL.GL_FRAGMENT_SHADER,
    "comp": GL.GL_COMPUTE_SHADER,
}
_MAX_GROUPS = 32768  # along one axis; OpenGL promises 65,535
_COMPLETION_STATUS = 0x91B1
_WINDOWS = 1, 6  # a viewer's step may change one to the other, so both are compiled together
_SETTERS = {
    GL.GL_FLOAT: "1f",
    GL.GL_FLOAT_VEC2: "2f",
    GL.GL_FLOAT_VEC3: "3f",
    GL.GL_FLOAT_VEC4: "4f",
    GL.GL_BOOL: "1i",
    GL.GL_INT: "1i",
    GL.GL_INT_VEC2: "2i",
    GL.GL_INT_VEC3: "3i",
    GL.GL_INT_VEC4: "4i",
    GL.GL_UNSIGNED_INT: "1ui",
    GL.GL_UNSIGNED_INT_VEC2: "2ui",
    GL.GL_UNSIGNED_INT_VEC3: "3ui",
    GL.GL_FLOAT_MAT3: "Matrix3f",
    GL.GL_FLOAT_MAT4: "Matrix4f",
    GL.GL_FLOAT_MAT4x3: "Matrix4x3f",
}
_ELEMENTS = {"f": np.dtype(np.float32), "i": np.dtype(np.int32), "ui": np.dtype(np.uint32)}

_use_program, _dispatch, _barrier = map(bare, ("glUseProgram", "glDispatchCompute", "glMemoryBarrier"))
_bind_textures, _bind_image = map(bare, ("glBindTextures", "glBindImageTexture"))
_bind_buffers = partial(bare("glBindBuffersBase"), int(GL.GL_SHADER_STORAGE_BUFFER), 0)
_pack_names = [struct.Struct(f"{count}I").pack for count in range(17)]
_bind_indirect, _dispatch_indirect = map(bare, ("glBindBuffer", "glDispatchComputeIndirect"))
bind_draw_commands = partial(_bind_indirect, int(GL.GL_DRAW_INDIRECT_BUFFER))
_draw_arrays, bind_vertex_array = map(bare, ("glDrawArrays", "glBindVertexArray"))


def source(file: str, defines: Defines) -> str:
    """A define that is 0 or False is left out, so that shaders test with #ifdef."""
    values = {name: int(value) if value is True else value for name, value in {"GROUP": GROUP, **defines}.items()}
    lines = [f"#define {name} {value}\n" for name, value in values.items() if value]
    return "#version 450 core\n" + "".join(lines) + _with_includes(file, defines)


def _with_includes(file: str, defines: Defines) -> str:
    """`#include NAME` takes the file that a define names, if any."""

    def included(found: re.Match[str]) -> str:
        name = found[1] or defines.get(found[2])
        return _with_includes(str(name), defines) if name else ""

    text = (Path(__file__).parent / f"{file}.glsl").read_text(encoding="utf-8")
    return re.sub(r'^#include (?:"(.+)\.glsl"|(\w+))$', included, text, flags=re.MULTILINE)


class _Uniform:
    def __init__(self, program: int, location: int, count: int, setter: str) -> None:
        by_rows = [True] * setter.startswith("Matrix")
        self.send = partial(bare(f"glProgramUniform{setter}v"), program, int(location), count, *by_rows)
        self.element = _ELEMENTS[re.split(r"\d", setter)[-1]]
        self.pack_number = struct.Struct(self.element.char).pack  # quicker than NumPy for one number
        self.numbers = {int, bool, float} if self.element.kind == "f" else {int, bool}
        self.held: object = None


class Program:
    """The driver may still be compiling it, on a thread of its own, until `finish` ends."""

    def __init__(self, files: tuple[str, ...], defines: Defines) -> None:
        self.name, self._files = int(GL.glCreateProgram()), files
        self._fixed: Mapping[str, Any] | None = None
        self._stages = [GL.glCreateShader(_STAGES[file.rpartition(".")[2]]) for file in files]
        for file, shader in zip(files, self._stages, strict=True):
            GL.glShaderSource(shader, source(file, defines))
            GL.glCompileShader(shader)
            GL.glAttachShader(self.name, shader)
            GL.glDeleteShader(shader)  # it lasts as long as the program
        GL.glLinkProgram(self.name)

    def finish(self) -> Steps:
        """Waits for the driver without blocking, and raises DispdError if it refused the program."""
        done = np.zeros(1, np.int32)
        while has_extension("GL_ARB_parallel_shader_compile") and not done[0]:
            yield
            GL.glGetProgramiv(self.name, _COMPLETION_STATUS, done)
        _ = self._uniforms
        yield

    @cached_property
    def _uniforms(self) -> dict[str, _Uniform]:
        if not GL.glGetProgramiv(self.name, GL.GL_LINK_STATUS):
            logs = [*map(GL.glGetShaderInfoLog, self._stages), GL.glGetProgramInfoLog(self.name)]
            log = b" ".join(text for text in logs if text).decode(errors="replace").strip()
            raise DispdError(
                f"the graphics driver refused the shader {' + '.join(self._files)}: {log}",
                "Update the driver, and report this with the name of the GPU.",
            )
        uniforms = {}
        for index in range(GL.glGetProgramiv(self.name, GL.GL_ACTIVE_UNIFORMS)):
            raw_name, count, kind = GL.glGetActiveUniform(self.name, index)
            name = bytes(raw_name).partition(b"\0")[0].decode().removesuffix("[0]")
            if setter := _SETTERS.get(kind):  # samplers and images have their bindings in the source
                uniforms[name] = _Uniform(self.name, GL.glGetUniformLocation(self.name, name), int(count), setter)
        return uniforms

    def use(self, **uniforms: Any) -> None:
        """Matrices are given by rows. A uniform that this variant does not read is ignored."""
        self.use_with(uniforms)

    def use_with(self, uniforms: Mapping[str, Any], fixed: Mapping[str, Any] | None = None) -> None:
        """`fixed` never changes, and nothing else sets its names, so it is looked at only when it is another one."""
        _use_program(self.name)
        if uniforms:
            self._send(uniforms)
        if fixed and fixed is not self._fixed:
            self._send(fixed)
            self._fixed = fixed

    def run(self, items: int, layers: int = 1, /, **uniforms: Any) -> None:
        """Runs a compute shader once for each item, in each layer of groups; see items.glsl."""
        uniforms["items"] = items
        _use_program(self.name)
        self._send(uniforms)
        _dispatch(*_groups(items), layers)

    def run_after_each(self, bindings: Iterable[Callable[[], None]], items: int, **uniforms: Any) -> None:
        """The same, once after each of several changes to what is bound."""
        self.use(items=items, **uniforms)
        across, down = _groups(items)
        for bind in bindings:
            bind()
            _dispatch(across, down, 1)

    def run_as_listed(self, buffer: int) -> None:
        """Runs the compute shader in use on as many groups as the start of a buffer asks for."""
        self._send({"items": 2**31 - 1})
        _bind_indirect(GL.GL_DISPATCH_INDIRECT_BUFFER, buffer)
        _dispatch_indirect(None)

    def _send(self, uniforms: Mapping[str, Any]) -> None:
        """Only what has changed is sent, so a list must not be changed in place. Bytes are sent as they are."""
        active = self._uniforms
        for name, value in uniforms.items():
            if uniform := active.get(name):
                kind = type(value)
                held = value.tobytes() if kind is np.ndarray else value
                if held != uniform.held:
                    uniform.held = held
                    if kind in uniform.numbers:
                        uniform.send(uniform.pack_number(value))
                    else:
                        uniform.send(value if kind is bytes else np.asarray(value, uniform.element).tobytes())


@lru_cache(maxsize=1024)
def _groups(items: int) -> tuple[int, int]:
    groups = -(-int(items) // GROUP)
    return min(groups, _MAX_GROUPS), -(-groups // _MAX_GROUPS)


class Shaders:
    """The programs of one context, all of which get `defines`."""

    def __init__(self, **defines: int) -> None:
        self._defines = defines
        self._programs: dict[tuple[object, ...], Program] = {}
        self._store = Store()
        self._no_attributes = self._store.vertex_array()

    def get(self, *files: str, **defines: int | str) -> Program:
        key = (*files, *sorted(defines.items()))
        if key not in self._programs:
            self._programs[key] = Program(files, {**self._defines, **defines})
            for windows in _WINDOWS if "WINDOWS" in defines else ():
                self.get(*files, **{**defines, "WINDOWS": windows})
        return self._programs[key]

    def fill_viewport(self) -> None:
        """Draws with the program in use, whose vertex shader is viewport.vert."""
        bind_vertex_array(self._no_attributes)
        _draw_arrays(GL.GL_TRIANGLE_STRIP, 0, 4)

    def close(self) -> None:
        GL.glUseProgram(0)
        while self._programs:
            GL.glDeleteProgram(self._programs.popitem()[1].name)
        self._store.close()


def bind_textures(first: int, *textures: int) -> None:
    _bind_textures(first, len(textures), _pack_names[len(textures)](*textures))


def bind_buffers(*buffers: int) -> None:
    _bind_buffers(len(buffers), _pack_names[len(buffers)](*buffers))


def bind_image(table: int, texel: int) -> None:
    """For a compute shader to write to, where a storage block would be too small."""
    _bind_image(0, table, 0, False, 0, GL.GL_WRITE_ONLY, texel)


def finish_writes() -> None:
    """Lets whatever comes next read what compute shaders wrote, and overwrite what was read."""
    _barrier(GL.GL_ALL_BARRIER_BITS)
