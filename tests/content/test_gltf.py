import numpy as np
import pytest
from content.samples import SQUARE, TRIANGLE, Gltf, area_vectors, data_uri, encoded, load, refusal, world
from numpy.testing import assert_allclose, assert_array_equal

QUARTER_TURN_Z = [0, 0, 0.5**0.5, 0.5**0.5]
UVS = [[0, 0], [1, 0], [0, 1]]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scene.glb"


@pytest.fixture
def gltf():
    return Gltf()


def test_a_bare_triangle_is_exact_flat_and_still(path, gltf):
    points = np.float32([[0.1, 0.2, 0.3], [1.7, 0.1, 0], [0.3, 1.9, -0.7]])
    gltf.shown(points)
    scene = load(path, gltf.glb())
    assert_array_equal(world(scene)[0], points)
    assert scene.batches[0].flat
    assert not scene.normals.any()
    assert not scene.rig.animated
    assert scene.warnings == ()


def test_hierarchy_and_instances(path, gltf):
    mesh = gltf.mesh()
    gltf.add("nodes", children=[1, 2], translation=[10, 0, 0], rotation=QUARTER_TURN_Z)
    gltf.add("nodes", mesh=mesh, scale=[2, 3, 1])
    gltf.add("nodes", mesh=mesh, matrix=[1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 1, 0, 5, 1])
    gltf.add("nodes", mesh=mesh)
    gltf.document |= {"scenes": [{"nodes": [3]}, {"nodes": [0]}], "scene": 1}
    scene = load(path, gltf.glb())
    expected = [[[10, 0, 0], [10, 2, 0], [7, 0, 0]], [[10, 1, 5], [10, 2, 5], [9, 1, 5]]]
    assert_allclose(world(scene), expected, atol=1e-6)
    assert len(scene.batches) == 1
    assert_allclose([scene.bounds.low, scene.bounds.high], [[7, 0, 0], [10, 2, 5]], atol=1e-6)
    assert scene.bounds.radius == pytest.approx((1.5**2 + 1 + 2.5**2) ** 0.5)


def test_a_mirrored_node_keeps_its_front(path, gltf):
    gltf.add("nodes", mesh=gltf.mesh(), scale=[-1, 1, 1])
    assert_allclose(area_vectors(world(load(path, gltf.glb()))), [[0, 0, 0.5]])


def test_nodes_far_from_the_origin_keep_their_places(path, gltf):
    mesh = gltf.mesh()
    for east in (5_000_000.01, 5_000_001.13):
        gltf.add("nodes", mesh=mesh, translation=[east, 0, 0])
    assert_allclose(world(load(path, gltf.glb()))[:, 0, 0], [5_000_000.01, 5_000_001.13], rtol=0, atol=1e-5)


@pytest.mark.parametrize(("mode", "order"), [(5, [0, 1, 3, 2]), (6, [0, 1, 2, 3]), (4, [0, 1, 2, 0, 2, 3])])
@pytest.mark.parametrize("dtype", ["u1", "u2", "u4"])
def test_strips_fans_and_lists_cover_a_square(path, gltf, mode, order, dtype):
    gltf.shown(SQUARE, mode=mode, indices=gltf.accessor(order, dtype))
    corners = world(load(path, gltf.glb()))
    assert_allclose(area_vectors(corners), [[0, 0, 0.5]] * 2)
    assert_allclose(corners.mean(axis=(0, 1)), [0.5, 0.5, 0])


def test_interleaved_and_normalised_accessors(path, gltf):
    rows = np.zeros(3, [("position", "<i2", 4), ("color", "u1", 4)])
    rows["position"][:, :3] = [[-32768, 0, 0], [32767, 0, 0], [0, 32767, 0]]
    rows["color"] = [255, 51, 0, 102]
    common = {"bufferView": gltf.view(rows.tobytes(), byteStride=12), "count": 3, "normalized": True}
    position = gltf.add("accessors", componentType=5122, type="VEC3", **common)
    color = gltf.add("accessors", componentType=5121, type="VEC4", byteOffset=8, **common)
    material = gltf.add("materials", pbrMetallicRoughness={"baseColorFactor": [0.5, 0.5, 1, 0.5]})
    gltf.shown(position, {"COLOR_0": color}, material=material)
    scene = load(path, gltf.glb())
    assert_allclose(world(scene)[0], [[-1, 0, 0], [1, 0, 0], [0, 1, 0]])
    assert_allclose(scene.colors, [[0.5, 0.1, 0, 0.2]] * 3, atol=1e-6)


@pytest.mark.parametrize("has_base", [True, False])
def test_sparse_accessor(path, gltf, has_base):
    position = gltf.accessor([[7, 7, 7]] * 3)
    accessor = gltf.document["accessors"][position]
    accessor["sparse"] = {
        "count": 2,
        "indices": {"bufferView": gltf.view(bytes([0, 2])), "componentType": 5121},
        "values": {"bufferView": gltf.view(np.float32([1, 2, 3, 4, 5, 6]).tobytes())},
    }
    if not has_base:
        del accessor["bufferView"]
    gltf.shown(position)
    assert_array_equal(world(load(path, gltf.glb()))[0], [[1, 2, 3], [7 * has_base] * 3, [4, 5, 6]])


def test_primitives_take_only_the_vertices_that_they_use(path, gltf):
    gltf.shown([[99, 99, 99], *TRIANGLE], indices=gltf.accessor([1, 2, 3], "u2"))
    scene = load(path, gltf.glb())
    assert_array_equal(world(scene)[0], TRIANGLE)
    assert scene.bounds.high == (1, 1, 0)


def test_equal_materials_share_a_batch_and_blended_ones_come_last(path, gltf):
    gltf.shown(material=gltf.add("materials", alphaMode="BLEND"))
    for color in ([1, 0, 0, 1], [0, 1, 0, 1]):
        keys = {"doubleSided": True, "extensions": {"KHR_materials_unlit": {}}}
        gltf.shown(material=gltf.add("materials", pbrMetallicRoughness={"baseColorFactor": color}, **keys))
    scene = load(path, gltf.glb())
    assert [(b.first, b.count, b.material.alpha, b.material.unlit, b.material.double_sided) for b in scene.batches] == [
        (0, 2, "opaque", True, True),
        (2, 1, "blend", False, False),
    ]
    assert_array_equal(scene.colors[scene.triangles[:, 0]], [[1, 0, 0, 1], [0, 1, 0, 1], [1, 1, 1, 1]])


def test_material_with_every_texture(path, gltf):
    sampler = gltf.add("samplers", magFilter=9728, wrapS=33071, wrapT=33648)
    base, rough, glow, shade, bumps = (
        {"index": gltf.texture([[[code, 0, 9]], [[0, 0, 0]]], sampler=sampler)} for code in range(1, 6)
    )
    pbr = {"baseColorTexture": base, "metallicRoughnessTexture": rough, "metallicFactor": 0.25, "roughnessFactor": 0.5}
    gltf.add(
        "materials",
        pbrMetallicRoughness=pbr,
        emissiveTexture=glow,
        emissiveFactor=[1, 0.5, 0],
        occlusionTexture=shade | {"strength": 0.75},
        normalTexture=bumps | {"scale": 2},
        alphaMode="MASK",
        alphaCutoff=0.3,
        extensions={"KHR_materials_emissive_strength": {"emissiveStrength": 4}},
    )
    gltf.shown(attributes={"TEXCOORD_0": gltf.accessor(UVS), "NORMAL": gltf.accessor([[0, 0, 2]] * 3)}, material=0)
    scene = load(path, gltf.glb())
    material = scene.batches[0].material
    slots = ("base", "metallic_roughness", "emissive", "occlusion", "normal")
    assert [getattr(material, f"{slot}_texture").pixels[0, 0].tolist() for slot in slots] == [
        [code, 0, 9, 255] for code in range(1, 6)
    ]
    assert (material.base_texture.wrap, material.base_texture.nearest) == (("clamp", "mirror"), True)
    assert (material.metallic, material.roughness, material.emissive) == (0.25, 0.5, (4, 2, 0))
    assert (material.alpha, material.alpha_cutoff) == ("mask", 0.3)
    assert (material.occlusion_strength, material.normal_scale) == (0.75, 2)
    assert_array_equal(scene.uvs, UVS)
    assert_array_equal(scene.normals, [[0, 0, 1]] * 3)


def test_coordinates_are_kept_without_a_texture(path, gltf):
    gltf.shown(attributes={"TEXCOORD_0": gltf.accessor(UVS)})
    assert_array_equal(load(path, gltf.glb()).uvs, UVS)


def test_texture_transform_is_baked(path, gltf):
    """The extension's own example: this picks the lower left quarter, turned a right angle."""
    transform = {"offset": [0, 1], "rotation": np.pi / 2, "scale": [0.5, 0.5], "texCoord": 1}
    use = {"index": gltf.texture([[0]]), "extensions": {"KHR_texture_transform": transform}}
    gltf.add("materials", pbrMetallicRoughness={"baseColorTexture": use})
    gltf.shown(attributes={"TEXCOORD_1": gltf.accessor(UVS)}, material=0)
    assert_allclose(load(path, gltf.glb()).uvs, [[0, 1], [0, 0.5], [0.5, 1]], atol=1e-6)


def test_textures_that_repeat_or_use_a_twin_set_are_kept(path, gltf):
    uvs = [[0, 0], [1, 0], [0, 1]]
    texture = gltf.texture([[10, 20, 30, 40]])
    tiled = {"KHR_texture_transform": {"scale": [2, 1], "offset": [0.25, 0]}}
    material = gltf.add(
        "materials",
        pbrMetallicRoughness={"baseColorTexture": {"index": texture}},
        occlusionTexture={"index": texture, "texCoord": 1},
        normalTexture={"index": texture, "extensions": tiled},
    )
    gltf.shown(attributes={"TEXCOORD_0": gltf.accessor(uvs), "TEXCOORD_1": gltf.accessor(uvs)}, material=material)
    scene = load(path, gltf.glb())
    found = scene.batches[0].material
    assert (scene.warnings, found.occlusion_texture) == ((), found.base_texture)
    assert found.normal_texture.pixels[0, :, 0].tolist() == [20, 30, 40, 10] * 2
    gltf.shown(attributes={"TEXCOORD_0": gltf.accessor(uvs), "TEXCOORD_1": gltf.accessor(uvs[::-1])}, material=material)
    assert "several ways" in load(path, gltf.glb()).warnings[0]


def test_specular_glossiness(path, gltf):
    gold = {"diffuseFactor": [0, 0, 0, 1], "specularFactor": [1, 0.8, 0.3], "glossinessFactor": 0.75}
    use = {"index": gltf.texture([[[9, 9, 9, 200]]])}
    for glossy in (gold, {"diffuseTexture": use, "specularGlossinessTexture": use, "glossinessFactor": 0.5}):
        material = gltf.add("materials", extensions={"KHR_materials_pbrSpecularGlossiness": glossy})
        gltf.shown(attributes={"TEXCOORD_0": gltf.accessor(np.zeros((3, 2)))}, material=material)
    scene = load(path, gltf.glb())
    metal, painted = (batch.material for batch in scene.batches)
    assert_allclose([metal.metallic, metal.roughness, *scene.colors[0]], [1, 0.25, 1, 0.8, 0.3, 1])
    assert (painted.metallic, painted.roughness, painted.base_texture.pixels[0, 0, 0]) == (0, 1, 9)
    assert painted.metallic_roughness_texture.pixels[0, 0, 1] == 155


def test_gpu_instances_lie_within_their_node(path, gltf):
    attributes = {
        "TRANSLATION": gltf.accessor([[0, 0, 1], [0, 0, 2]]),
        "ROTATION": gltf.accessor([[0, 0, 0, 127], [0, 0, 127, 0]], "i1", normalized=True),
        "SCALE": gltf.accessor([[1, 1, 1], [-3, 1, 1]]),
    }
    instancing = {"EXT_mesh_gpu_instancing": {"attributes": attributes}}
    gltf.add("nodes", mesh=gltf.mesh(), scale=[2, 2, 2], extensions=instancing)
    scene = load(path, gltf.glb())
    assert_allclose(world(scene), [[[0, 0, 2], [2, 0, 2], [0, 2, 2]], [[0, -2, 4], [6, 0, 4], [0, 0, 4]]], atol=1e-6)
    assert_allclose([scene.bounds.low, scene.bounds.high], [[0, -2, 2], [6, 2, 4]], atol=1e-6)


def test_external_files_data_uris_and_a_missing_texture(tmp_path, gltf):
    uses = {"emissiveTexture": data_uri(encoded([[7]])), "normalTexture": "a%20b.png", "occlusionTexture": "gone.png"}
    keys = {key: {"index": gltf.add("textures", source=gltf.add("images", uri=uri))} for key, uri in uses.items()}
    gltf.shown(attributes={"TEXCOORD_0": gltf.accessor(UVS)}, material=gltf.add("materials", **keys))
    (tmp_path / "a b.png").write_bytes(encoded([[8]]))
    assert "mesh.bin" in refusal(tmp_path / "scene.gltf", gltf.text("mesh.bin"))
    (tmp_path / "mesh.bin").write_bytes(gltf.blob[:-4])
    assert "cut short: mesh.bin" in refusal(tmp_path / "scene.gltf")
    (tmp_path / "mesh.bin").write_bytes(gltf.blob)
    scene = load(tmp_path / "scene.gltf")
    material = scene.batches[0].material
    assert (material.emissive_texture.pixels[0, 0, 0], material.normal_texture.pixels[0, 0, 0]) == (7, 8)
    assert material.occlusion_texture is None
    assert ["gone.png" in warning for warning in scene.warnings] == [True]


def test_what_is_left_out_is_named(path):
    gltf = Gltf(extensionsUsed=["KHR_materials_sheen", "KHR_materials_unlit"])
    gltf.shown(targets=[{"COLOR_0": 0}])
    scene = load(path, gltf.glb())
    assert len(scene.triangles) == 1
    for word, warning in zip(("KHR_materials_sheen", "COLOR_0"), scene.warnings, strict=True):
        assert word in warning


def _set(key, **changes):
    return lambda gltf: gltf.document[key][0].update(changes)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda gltf: gltf.document.update(extensionsRequired=["EXT_unheard_of"]), "requires EXT_unheard_of"),
        (lambda gltf: gltf.document.update(asset={"version": "1.0"}, meshes={}), "version 1.0"),
        (lambda gltf: gltf.document.update(nodes=[]), "no triangles"),
        (lambda gltf: gltf.document.update(scenes=[{"nodes": [0, 0]}]), "nodes[0] has two parents"),
        (lambda gltf: gltf.shown([[0, 0, 0], [np.nan, 0, 0], [0, 1, 0]]), "accessors[1] holds NaN"),
        (lambda gltf: gltf.shown(indices=gltf.accessor([0, 1, 3], "u1")), "meshes[1].primitives[0]: it uses vertex 3"),
        (lambda gltf: gltf.shown(SQUARE), "whole triangles"),
        (lambda gltf: gltf.shown(mode=1), "whole lines"),
        (_set("nodes", children=[0]), "its own ancestor"),
        (lambda gltf: gltf.shown(material=4), "materials[4]"),
        (lambda gltf: gltf.shown(attributes={"NORMAL": gltf.accessor(SQUARE)}), "NORMAL has 4"),
        (lambda gltf: gltf.animate(0, "scale", [1, 0], [[1, 1, 1]] * 2), "rising times"),
        (lambda gltf: gltf.animate(0, "scale", [0, 1], [[1, 1, 1]] * 3), "3 values for 2 key frames"),
        (_set("accessors", count=6), "do not fit"),
        (_set("accessors", count=10**11, bufferView=None), "limit"),
        (_set("accessors", type="VEC2"), "VEC3 is needed"),
        (_set("bufferViews", byteLength=999), "bufferViews[0]"),
        (_set("nodes", mesh=-1), "nodes[0].mesh"),
        (_set("nodes", scale=[1e300] * 3), "coordinates beyond"),
        (_set("nodes", scale=[0, 0, 0]), "one point"),
    ],
)
def test_faults_name_their_key(path, gltf, spoil, words):
    gltf.shown()
    spoil(gltf)
    assert words in refusal(path, gltf.glb())


def test_too_many_instances_are_refused_before_they_are_copied(path, gltf):
    mesh = gltf.mesh(indices=gltf.accessor([0, 1, 2] * 100_000, "u1"))
    gltf.document["nodes"] = [{"mesh": mesh}] * 1000
    assert "limit" in refusal(path, gltf.glb())
